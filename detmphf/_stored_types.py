"""Makes a codec from a value's description of a type, and converts rows and arrays.

docs/internals/format.md specifies both, under "Types" and "Keys".
"""

import math
import struct
from collections.abc import Mapping
from typing import Any, NoReturn

from ._errors import DamagedError, UnsupportedError
from ._scalars import KEYS, PAYLOADS, Codec, require_type, text_codec, wrong_type

MAX_DEPTH = 16
MAX_DIMENSIONS = 6

# What a decoder may raise for bytes that no datum has.
MALFORMED = (ValueError, ArithmeticError, LookupError, struct.error)


class Cursor:
    """Reads bytes from the front, and raises ValueError where they end too soon."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, size: int) -> bytes:
        if self.at + size > len(self.data):
            raise ValueError("too few bytes")
        self.at += size
        return self.data[self.at - size : self.at]

    def varint(self) -> int:
        number = 0
        for shift in range(0, 35, 7):
            [byte] = self.take(1)
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise ValueError("a number does not end")

    def part(self, codec: Codec) -> Any:
        tag = self.varint()
        return codec.decode(self.take(tag - 1)) if tag else None

    def finish(self) -> None:
        if self.at != len(self.data):
            raise ValueError("too many bytes")


def encode_part(codec: Codec, datum: object) -> bytes:
    if datum is None:
        return b"\0"
    encoded = codec.encode(datum)
    tag, varint = len(encoded) + 1, bytearray()
    while tag >= 0x80:
        varint.append(tag & 0x7F | 0x80)
        tag >>= 7
    return bytes([*varint, tag]) + encoded


def row_codec(fields: list[Codec]) -> Codec:
    name = f"record({', '.join(field.name for field in fields)})"

    def encode(row: object) -> bytes:
        if not isinstance(row, tuple):
            raise wrong_type(row, name, "tuple")
        if len(row) != len(fields):
            raise TypeError(f"a key of type {name} must have {len(fields)} fields, not {len(row)}")
        return b"".join(map(encode_part, fields, row))

    def decode(stored: bytes) -> tuple[Any, ...]:
        cursor = Cursor(stored)
        row = tuple(map(cursor.part, fields))
        cursor.finish()
        return row

    return Codec(name, decode, encode)


def array_codec(element: Codec, is_key: bool) -> Codec:
    name = f"{element.name}[]"

    def encode(array: object) -> bytes:
        elements: list[Any] = require_type(array, list, name)
        lengths = [len(elements)]

        # In an array of a domain over arrays, an inner list is an element.
        while elements and isinstance(elements[0], list) and not element.name.endswith("[]"):
            lengths.append(len(elements[0]))
            if len(lengths) > MAX_DIMENSIONS:
                raise ValueError(f"an array has at most {MAX_DIMENSIONS} dimensions")
            if any(not isinstance(inner, list) or len(inner) != lengths[-1] for inner in elements):
                raise ValueError(f"the inner lists of a key of type {name} must have one length")
            elements = [datum for inner in elements for datum in inner]
        if not elements:
            return b"\0"
        bounds = (struct.pack("<ii", length, 1) for length in lengths)
        return b"".join([bytes([len(lengths)]), *bounds, *(encode_part(element, one) for one in elements)])

    def decode(stored: bytes) -> list[Any]:
        cursor = Cursor(stored)
        bounds = list(struct.iter_unpack("<ii", cursor.take(8 * cursor.take(1)[0])))
        lengths = [length for length, _ in bounds]
        if len(lengths) > MAX_DIMENSIONS or any(length < 1 for length in lengths):
            raise ValueError("impossible dimensions")

        # As a list, it would be another key.
        if is_key and any(lower != 1 for _, lower in bounds):
            raise UnsupportedError(f"a stored key of type {name} has subscripts that do not start at 1")
        elements = [cursor.part(element) for _ in range(math.prod(lengths) if lengths else 0)]
        cursor.finish()
        for length in reversed(lengths[1:]):
            elements = [elements[at : at + length] for at in range(0, len(elements), length)]
        return elements

    return Codec(name, decode, encode)


def unsupported_codec(name: str) -> Codec:
    """It fails only when it is used, so the rest of the value can still be read."""

    def refuse(_: object) -> NoReturn:
        raise UnsupportedError(
            f"detmphf cannot convert type {name} in Python. Cast it to text in the build, or pass raw=True."
        )

    return Codec(name, refuse, refuse)


def take_codec(cursor: Cursor, scalars: Mapping[str, Codec], depth: int) -> Codec:
    if depth > MAX_DEPTH:
        raise ValueError("nested too deeply")
    match cursor.take(1):
        case b"S":
            name = cursor.take(cursor.varint()).decode()
            return scalars.get(name) or unsupported_codec(name)
        case b"N":
            return unsupported_codec(cursor.take(cursor.varint()).decode())
        case b"E":
            return text_codec("enum")
        case b"A":
            return array_codec(take_codec(cursor, scalars, depth + 1), scalars is KEYS)
        case b"R":
            return row_codec([take_codec(cursor, scalars, depth + 1) for _ in range(cursor.varint())])
        case b"?":
            return unsupported_codec("record")
    raise ValueError("no such kind of type")


def read_codec(description: bytes, scalars: Mapping[str, Codec]) -> Codec:
    cursor = Cursor(description)
    try:
        codec = take_codec(cursor, scalars, 0)
        cursor.finish()
    except ValueError as cause:
        raise DamagedError("detmphf value is damaged. Its description of a type cannot be read.") from cause
    return codec


def encode_absent_row(row: object) -> bytes:
    require_type(row, tuple, "record")
    return b""


def key_codec(description: bytes, keys_are_words: bool, is_empty: bool) -> Codec:
    codec = read_codec(description, KEYS)

    # A build that saw no row could not learn its fields.
    if description == b"?":
        return codec._replace(encode=encode_absent_row) if is_empty and not keys_are_words else codec
    if codec.is_word != keys_are_words:
        raise DamagedError("detmphf value is damaged. Its signature does not suit its key type.")
    return codec


def payload_codec(description: bytes) -> Codec:
    return read_codec(description, PAYLOADS)
