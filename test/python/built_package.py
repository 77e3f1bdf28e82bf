"""Builds the Python package in place.  A test takes it with "from built_package import detmphf"."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PATH = [str(ROOT), str(ROOT / "build/library/python")]


def make(*arguments: str) -> None:
    command = ["make", "-s", f"-j{os.cpu_count()}", *arguments]
    subprocess.run(command, cwd=ROOT, env={**os.environ, "MAKEFLAGS": ""}, check=True)


make("-f", "library/Makefile", "python", f"PYTHON={sys.executable}")
sys.path[:0] = PATH

import detmphf as detmphf
