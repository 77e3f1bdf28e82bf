"""Reads the functions, sets, dictionaries and spreads that the PostgreSQL extension detmphf builds.

    countries = detmphf.loads(data)    # or detmphf.open(path)
    countries["JP"]

docs/library.md is the manual.
"""

import os
import pkgutil

# Python that starts at the top of a clone imports this folder, where it would otherwise take the server's
# detmphf.so for the package.  The compiled module is then in the installed copy.
__path__ = pkgutil.extend_path(__path__, __name__)

from . import _reader
from ._errors import DamagedError, Error, UnsupportedError
from ._value import Dictionary, Opened, Set, Value, make_value

__all__ = ["DamagedError", "Dictionary", "Error", "Set", "UnsupportedError", "Value", "loads", "open"]


def loads(data: bytes | bytearray | memoryview, *, verify: bool = True, raw: bool = False) -> Value:
    """Opens a value in memory.  Anything but bytes is copied first.

    Without verify, the checksum is not compared.  With raw, keys and results are the words and bytes
    of the format, whatever their SQL types.
    """
    if not isinstance(data, bytes):
        try:
            data = bytes(memoryview(data))
        except TypeError:
            hint = ". To read a file, call detmphf.open" if isinstance(data, (str, os.PathLike)) else ""
            raise TypeError(f"loads takes bytes, not {type(data).__name__}{hint}") from None
    return make_value(Opened(*_reader.open_bytes(data, verify)), raw)


def open(
    path: str | bytes | os.PathLike[str] | os.PathLike[bytes], *, verify: bool = True, raw: bool = False
) -> Value:
    """Maps a file, which must not be written to while the value is open.  The options are those of loads."""
    if isinstance(path, bytes) and b"\0" in path:
        raise TypeError("open takes a path. To read a value's bytes, call detmphf.loads")
    return make_value(Opened(*_reader.open_file(os.fspath(path), verify)), raw)
