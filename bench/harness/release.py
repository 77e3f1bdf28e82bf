"""The source of release 0.1.0, for the parts that measure it beside today's."""

import functools
import shutil
import subprocess
from pathlib import Path

from .plan import BUILD, ROOT, progress

VERSION = "0.1.0"
COMMIT = "d5b8533"


@functools.cache
def old_source() -> Path | None:
    """Unpacks it from the git history, once.  What is built in that directory stays there too."""
    directory = BUILD / f"release-{VERSION}"
    if not directory.exists():
        command = ["git", "-C", str(ROOT), "archive", COMMIT]
        archive = subprocess.run(command, capture_output=True, check=False) if shutil.which("git") else None
        if archive is None or archive.returncode:
            progress(f"There is no git history with commit {COMMIT} here, so {VERSION} is left out.")
            return None
        partial = BUILD / "release-partial"
        partial.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-C", str(partial), "-xf", "-"], input=archive.stdout, check=True)
        partial.rename(directory)
    return directory
