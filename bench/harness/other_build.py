"""The source of the commit that --against names, for the parts that measure it beside this tree."""

import subprocess
import sys
from pathlib import Path

from .plan import BUILD, ROOT


def resolve(commit: str) -> str:
    """Its short hash, which unlike a branch's name goes on meaning the same source."""
    command = ["git", "-C", str(ROOT), "rev-parse", "--quiet", "--verify", f"{commit}^{{commit}}"]
    found = subprocess.run(command, capture_output=True, text=True, check=False)
    if found.returncode:
        sys.exit(f"bench: the git history has no commit {commit}")
    return found.stdout[:7]


def source_of(commit: str) -> Path:
    """Unpacks it from the git history, once.  What is built in that directory stays there too."""
    directory = BUILD / f"commit-{resolve(commit)}"
    if not directory.exists():
        archive = subprocess.run(["git", "-C", str(ROOT), "archive", commit], capture_output=True, check=True)
        partial = directory.with_suffix(".partial")
        partial.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-C", str(partial), "-xf", "-"], input=archive.stdout, check=True)
        partial.rename(directory)
    return directory
