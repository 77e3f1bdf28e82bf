"""Python's objects as the bytes of scalar keys and payloads, and back.

docs/internals/format.md specifies them, under "Keys" and "Payloads".  Here a word is its eight bytes.
"""

import ipaddress
import json
import math
import operator
import re
import struct
from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import IntEnum
from typing import Any, NamedTuple, NoReturn, TypeVar
from uuid import UUID

T = TypeVar("T")

EPOCH = datetime(2000, 1, 1)
MICROSECOND = timedelta(microseconds=1)
DAY = 86_400_000_000
DAYS_IN_MONTH = 30
NAN_KEY = struct.pack("<Q", 0x7FF8000000000000)
NUMERIC_WHOLE_DIGITS, NUMERIC_FRACTION_DIGITS = 131072, 16383
NUMERIC_SPECIALS = {0xC000: "NaN", 0xD000: "Infinity", 0xF000: "-Infinity"}
NUMERIC_SIGNS = {0x0000: "", 0x4000: "-"}
INET_FAMILIES = {4: 2, 6: 3}

# An infinite interval has the greatest or the least months, days and microseconds.
INFINITE_INTERVALS = {
    math.inf: (DAYS_IN_MONTH + 1) * (2**31 - 1) * DAY + 2**63 - 1,
    -math.inf: (DAYS_IN_MONTH + 1) * -(2**31) * DAY - 2**63,
}


class Shortcut(IntEnum):
    """The conversions that _reader.c can make by itself."""

    NONE = 0
    TEXT = 1
    INTEGER = 2


def never_a_key(datum: object) -> NoReturn:
    raise TypeError("the codec of a payload only decodes")


class Codec(NamedTuple):
    name: str
    decode: Callable[[bytes], Any]
    encode: Callable[[Any], bytes] = never_a_key
    is_word: bool = False
    shortcut: Shortcut = Shortcut.NONE


def wrong_type(key: object, name: str, needed: str) -> TypeError:
    return TypeError(f"a key of type {name} must be {needed}, not {type(key).__name__}")


def require_type(key: object, needed: type[T], name: str) -> T:
    if not isinstance(key, needed):
        raise wrong_type(key, name, needed.__name__)
    return key


def require_integer(key: Any, name: str, needed: str = "int") -> int:
    """Takes NumPy's integers too.  To SQL, a boolean is no number."""
    if isinstance(key, bool) or not hasattr(key, "__index__"):
        raise wrong_type(key, name, needed)
    return operator.index(key)


def out_of_range(name: str) -> ValueError:
    return ValueError(f"key is out of range for type {name}")


def unpacker(layout: str, convert: Callable[..., Any] = lambda number: number) -> Callable[[bytes], Any]:
    unpack = struct.Struct(layout).unpack
    return lambda stored: convert(*unpack(stored))


def word_codec(
    name: str, layout: str, to_number: Callable[[Any], int], convert: Callable[[int], Any] = int
) -> Codec:
    pack = struct.Struct(layout).pack

    def encode(key: object) -> bytes:
        try:
            return pack(to_number(key))
        except struct.error:
            raise out_of_range(name) from None

    return Codec(name, unpacker(layout, convert), encode, is_word=True)


def integer_codec(name: str, layout: str) -> Codec:
    return word_codec(name, layout, lambda key: require_integer(key, name))


def text_codec(name: str) -> Codec:
    return Codec(name, bytes.decode, lambda key: require_type(key, str, name).encode(), False, Shortcut.TEXT)


def encode_bytes(key: object) -> bytes:
    if not isinstance(key, (bytes, bytearray, memoryview)):
        raise wrong_type(key, "bytea", "bytes")
    return bytes(key)


def encode_float(key: object) -> bytes:
    try:
        number = key if isinstance(key, float) else float(require_integer(key, "float8", "float or int"))
    except OverflowError:
        raise out_of_range("float8") from None
    return NAN_KEY if math.isnan(number) else struct.pack("<d", number or 0.0)


def encode_numeric(key: object) -> bytes:
    """Does no arithmetic, which would round to the precision of the caller's context."""
    number = key if isinstance(key, Decimal) else Decimal(require_integer(key, "numeric", "Decimal or int"))
    if number.is_nan():
        return b"NaN"
    if number.is_zero():
        return b"0"
    if not -NUMERIC_FRACTION_DIGITS <= number.adjusted() < NUMERIC_WHOLE_DIGITS:
        raise out_of_range("numeric")
    text = f"{number:f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).encode()


def decode_numeric_key(stored: bytes) -> Decimal:
    if not re.fullmatch(rb"NaN|-?(Infinity|\d+(\.\d+)?)", stored):
        raise ValueError("not a number")
    return Decimal(stored.decode())


def decode_numeric_payload(stored: bytes) -> Decimal:
    """The digits are to base 10,000, and the weight is the power of the first."""
    count, weight, sign, scale = struct.unpack_from(">HhHH", stored)
    if sign in NUMERIC_SPECIALS:
        return Decimal(NUMERIC_SPECIALS[sign])
    digits = "".join(f"{digit:04}" for digit in struct.unpack(f">{count}H", stored[8:]))
    if len(digits) != 4 * count:
        raise ValueError("a digit is too large")
    length = max(4 * (weight + 1) + scale, 0)
    return Decimal(f"{NUMERIC_SIGNS[sign]}0{digits.ljust(length, '0')[:length]}E-{scale}")


def is_infinite(key: object) -> bool:
    return isinstance(key, float) and math.isinf(key)


def infinities(bits: int) -> dict[float, int]:
    return {math.inf: (1 << bits - 1) - 1, -math.inf: -(1 << bits - 1)}


def or_infinity(numbers: dict[float, int], convert: Callable[[int], T]) -> Callable[[int], T | float]:
    meanings = {number: infinity for infinity, number in numbers.items()}
    return lambda number: meanings[number] if number in meanings else convert(number)


def count_days(key: Any) -> int:
    if is_infinite(key):
        return infinities(32)[key]
    if isinstance(key, datetime):
        raise wrong_type(key, "date", "date")
    return require_type(key, date, "date").toordinal() - EPOCH.toordinal()


def timestamp_counter(name: str, epoch: datetime) -> Callable[[Any], int]:
    def count(key: Any) -> int:
        if is_infinite(key):
            return infinities(64)[key]
        moment = require_type(key, datetime, name)
        if (moment.utcoffset() is None) != (epoch.tzinfo is None):
            raise TypeError(f"a key of type {name} must have {'a' if epoch.tzinfo else 'no'} time zone")
        return (moment - epoch) // MICROSECOND

    return count


def timestamp_maker(epoch: datetime) -> Callable[[int], datetime | float]:
    return or_infinity(infinities(64), lambda count: epoch + count * MICROSECOND)


def count_time(key: object) -> int:
    moment = require_type(key, time, "time")
    if moment.tzinfo is not None:
        raise TypeError("a key of type time must have no time zone")
    return (datetime.combine(EPOCH, moment) - EPOCH) // MICROSECOND


def make_time(count: int, seconds_west: int | None = None) -> time:
    if count == DAY:
        raise OverflowError("Python has no 24:00")
    if not 0 <= count < DAY:
        raise ValueError("not a time of day")
    zone = None if seconds_west is None else timezone(timedelta(seconds=-seconds_west))
    return (EPOCH + count * MICROSECOND).time().replace(tzinfo=zone)


def encode_interval(key: Any) -> bytes:
    if is_infinite(key):
        length = INFINITE_INTERVALS[key]
    else:
        length = require_type(key, timedelta, "interval") // MICROSECOND
    return struct.pack("<qq", *(-part if length < 0 else part for part in divmod(abs(length), DAY)))


def make_interval(microseconds: int, days: int, months: int = 0) -> timedelta | float:
    return interval_of_length((months * DAYS_IN_MONTH + days) * DAY + microseconds)


def mac_codec(name: str, size: int) -> Codec:
    def to_number(key: object) -> int:
        digits = re.sub("[:.-]", "", require_type(key, str, name))
        if not re.fullmatch(f"[0-9A-Fa-f]{{{2 * size}}}", digits):
            raise ValueError(f"a key of type {name} must have {2 * size} hexadecimal digits, unlike {key!r}")
        return int(digits, 16)

    return word_codec(name, "<Q", to_number, lambda number: number.to_bytes(size, "big").hex(":"))


def encode_inet(key: object) -> bytes:
    if isinstance(key, (ipaddress.IPv4Network, ipaddress.IPv6Network)):
        address, prefix = key.network_address, key.prefixlen
    elif isinstance(key, (ipaddress.IPv4Interface, ipaddress.IPv6Interface)):
        address, prefix = key.ip, key.network.prefixlen
    elif isinstance(key, (ipaddress.IPv4Address, ipaddress.IPv6Address)):
        address, prefix = key, key.max_prefixlen
    else:
        raise wrong_type(key, "inet", "an address, interface or network of the module ipaddress")
    return bytes([INET_FAMILIES[address.version], prefix, 0, len(address.packed)]) + address.packed


def decode_inet(stored: bytes) -> object:
    address, prefix = ipaddress.ip_address(stored[4:]), stored[1]
    return address if prefix == address.max_prefixlen else ipaddress.ip_interface(f"{address}/{prefix}")


def decode_json(stored: bytes) -> object:
    text = stored.decode()
    try:
        return json.loads(text)
    except json.JSONDecodeError:
        raise
    except ValueError as cause:
        raise OverflowError("Python limits the digits of an integer") from cause


def decode_jsonb(stored: bytes) -> object:
    if stored[0] != 1:
        raise ValueError("no such version of jsonb")
    return decode_json(stored[1:])


def by_name(*codecs: Codec) -> dict[str, Codec]:
    return {codec.name: codec for codec in codecs}


UTC_EPOCH = EPOCH.replace(tzinfo=timezone.utc)
make_date = or_infinity(infinities(32), lambda days: EPOCH.date() + timedelta(days))
interval_of_length = or_infinity(INFINITE_INTERVALS, lambda length: length * MICROSECOND)

RAW_WORD = integer_codec("word", "<Q")
RAW_BYTES = Codec("bytes", bytes, encode_bytes)

KEYS = by_name(
    integer_codec("int8", "<q")._replace(shortcut=Shortcut.INTEGER),
    integer_codec("oid", "<I4x"),
    integer_codec("money", "<q"),
    word_codec("bool", "<Q", lambda key: require_type(key, bool, "bool"), bool),
    word_codec("date", "<i4x", count_days, make_date),
    word_codec("time", "<q", count_time, make_time),
    word_codec("timestamp", "<q", timestamp_counter("timestamp", EPOCH), timestamp_maker(EPOCH)),
    word_codec("timestamptz", "<q", timestamp_counter("timestamptz", UTC_EPOCH), timestamp_maker(UTC_EPOCH)),
    mac_codec("macaddr", 6),
    mac_codec("macaddr8", 8),
    text_codec("text"),
    Codec("float8", unpacker("<d"), encode_float, is_word=True),
    Codec("numeric", decode_numeric_key, encode_numeric),
    Codec("interval", unpacker("<qq", lambda days, rest: make_interval(rest, days)), encode_interval),
    Codec("uuid", lambda stored: UUID(bytes=stored), lambda key: require_type(key, UUID, "uuid").bytes),
    Codec("bytea", bytes, encode_bytes),
    Codec("inet", decode_inet, encode_inet),
)

PAYLOADS = by_name(
    *map(text_codec, ["text", "varchar", "bpchar", "name", "xml"]),
    *(KEYS[name] for name in ["uuid", "bytea", "inet"]),
    Codec("int2", unpacker("<h")),
    Codec("int4", unpacker("<i"), shortcut=Shortcut.INTEGER),
    Codec("int8", unpacker("<q"), shortcut=Shortcut.INTEGER),
    Codec("float4", unpacker("<f")),
    Codec("float8", unpacker("<d")),
    Codec("numeric", decode_numeric_payload),
    Codec("bool", unpacker("?")),
    Codec("oid", unpacker(">I")),
    Codec("money", unpacker(">q")),
    Codec("date", unpacker(">i", make_date)),
    Codec("time", unpacker(">q", make_time)),
    Codec("timetz", unpacker(">qi", make_time)),
    Codec("timestamp", unpacker(">q", timestamp_maker(EPOCH))),
    Codec("timestamptz", unpacker(">q", timestamp_maker(UTC_EPOCH))),
    Codec("interval", unpacker(">qii", make_interval)),
    Codec("macaddr", unpacker("6s", lambda address: address.hex(":"))),
    Codec("macaddr8", unpacker("8s", lambda address: address.hex(":"))),
    Codec("cidr", lambda stored: ipaddress.ip_network((stored[4:], stored[1]))),
    Codec("json", decode_json),
    Codec("jsonb", decode_jsonb),
)
