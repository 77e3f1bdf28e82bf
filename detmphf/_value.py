"""An opened value, as a Python container."""

from collections import abc
from typing import Any, NamedTuple, NoReturn, TypeVar

from . import _stored_types
from ._errors import DamagedError, Error, UnsupportedError
from ._reader import Reader
from ._scalars import RAW_BYTES, RAW_WORD, Codec

AnyValue = TypeVar("AnyValue", bound="Value")


class Opened(NamedTuple):
    capsule: object
    kind: str
    keys_are_words: bool
    key_count: int
    slot_count: int
    key_type: bytes
    payload_type: bytes


def key_encoder(codec: Codec) -> abc.Callable[[Any], int | bytes]:
    def encode_word(key: object) -> int:
        return int.from_bytes(codec.encode(key), "little")

    if codec.is_word:
        return encode_word
    return codec.encode


def checked_decoder(codec: Codec, role: str) -> abc.Callable[[bytes], Any]:
    """Whatever the bytes are, it raises only the package's own errors."""

    def decode(stored: bytes) -> Any:
        try:
            return codec.decode(stored)
        except Error:
            raise
        except (OverflowError, RecursionError) as cause:
            raise UnsupportedError(
                f"a stored {role} of type {codec.name} is out of Python's range"
            ) from cause
        except _stored_types.MALFORMED as cause:
            raise DamagedError(f"detmphf value is damaged. A stored {role} is no {codec.name}.") from cause

    return decode


class Value(Reader):
    """A function, set, dictionary or spread.  What its kind cannot do raises TypeError."""

    kind: str
    key_type: str
    value_type: str | None
    key_count: int
    slot_count: int
    _decode_key: abc.Callable[[bytes], Any]
    _decode_payload: abc.Callable[[bytes], Any]

    def __new__(cls: type[AnyValue], opened: Opened, keys: Codec, payloads: Codec) -> AnyValue:
        decode = checked_decoder(payloads, "value")
        self = super().__new__(
            cls, opened.capsule, key_encoder(keys), keys.shortcut, decode, payloads.shortcut
        )
        self.kind = opened.kind
        self.key_type = keys.name
        self.value_type = payloads.name if opened.kind == "dictionary" else None
        self.key_count = opened.key_count
        self.slot_count = opened.slot_count
        self._decode_key = checked_decoder(keys, "key")
        self._decode_payload = decode
        return self

    def __repr__(self) -> str:
        types = f"{self.key_type} to {self.value_type}" if self.value_type else self.key_type
        return f"<detmphf {self.kind} of {types}, {self.key_count} keys>"

    def __enter__(self: AnyValue) -> AnyValue:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a detmphf value cannot be pickled or copied. Pass its bytes or its path.")

    def __bool__(self) -> bool:
        return self.slot_count > 0

    def __iter__(self) -> abc.Iterator[Any]:
        self._refuse("set or dictionary")

    def keys(self) -> abc.KeysView[Any]:
        self._refuse("dictionary")

    def values(self) -> abc.ValuesView[Any]:
        self._refuse("dictionary")

    def items(self) -> abc.ItemsView[Any, Any]:
        self._refuse("dictionary")

    def _refuse(self, needed: str) -> NoReturn:
        raise TypeError(f"detmphf value is a {self.kind}, not a {needed}")

    def _records(self) -> abc.Iterator[tuple[int | bytes, bytes | None]]:
        return filter(None, map(self._record, range(self.slot_count)))

    def _key(self, stored: int | bytes) -> Any:
        return self._decode_key(stored.to_bytes(8, "little") if isinstance(stored, int) else stored)

    def _payload(self, stored: bytes | None) -> Any:
        return None if stored is None else self._decode_payload(stored)


class Set(Value, abc.Set[Any]):
    """Its keys come in the order of their slots."""

    def __iter__(self) -> abc.Iterator[Any]:
        return (self._key(key) for key, _ in self._records())

    @classmethod
    def _from_iterable(cls, keys: abc.Iterable[Any]) -> frozenset[Any]:
        """What operators such as & return."""
        return frozenset(keys)


class Dictionary(Value, abc.Mapping[Any, Any]):
    """Its keys come in the order of their slots."""

    def __iter__(self) -> abc.Iterator[Any]:
        return (self._key(key) for key, _ in self._records())

    def keys(self) -> abc.KeysView[Any]:
        return abc.KeysView(self)

    def values(self) -> abc.ValuesView[Any]:
        return Values(self)

    def items(self) -> abc.ItemsView[Any, Any]:
        return Items(self)


class Values(abc.ValuesView[Any]):
    """Reads the records, where the inherited view would look each key up again."""

    _mapping: Dictionary

    def __iter__(self) -> abc.Iterator[Any]:
        return (self._mapping._payload(payload) for _, payload in self._mapping._records())


class Items(abc.ItemsView[Any, Any]):
    _mapping: Dictionary

    def __iter__(self) -> abc.Iterator[tuple[Any, Any]]:
        source = self._mapping
        return ((source._key(key), source._payload(payload)) for key, payload in source._records())


def make_value(opened: Opened, raw: bool) -> Value:
    keys, payloads = RAW_WORD if opened.keys_are_words else RAW_BYTES, RAW_BYTES
    if not raw:
        keys = _stored_types.key_codec(opened.key_type, opened.keys_are_words, opened.slot_count == 0)
        if opened.kind == "dictionary":
            payloads = _stored_types.payload_codec(opened.payload_type)
    classes: dict[str, type[Value]] = {"set": Set, "dictionary": Dictionary}
    return classes.get(opened.kind, Value)(opened, keys, payloads)
