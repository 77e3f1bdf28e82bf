"""Compiles the Python package's module, with the C library and the core in it.  pyproject.toml has the rest."""

import re
from glob import glob
from pathlib import Path

from setuptools import Extension, setup  # type: ignore

[version] = re.findall(r"^default_version = '(.*)'", Path("detmphf.control").read_text(), re.MULTILINE)

reader = Extension(
    "detmphf._reader",
    sources=["detmphf/_reader.c", "library/detmphf.c", *sorted(glob("src/core/**/*.c", recursive=True))],
    depends=["library/detmphf.h", *sorted(glob("src/core/**/*.h", recursive=True))],
    include_dirs=["src", "library"],
    define_macros=[("XXH_INLINE_ALL", None)],
    extra_compile_args=["-std=gnu11", "-O2", "-fvisibility=hidden", "-fwrapv", "-fno-strict-aliasing"],
    py_limited_api=True,
)

setup(version=version, ext_modules=[reader], options={"bdist_wheel": {"py_limited_api": "cp310"}})
