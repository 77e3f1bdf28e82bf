"""Reads a detmphf value by what docs/internals/format.md says, and by nothing else.

It shares no code with the extension, and calls the xxHash library only for XXH3.
"""

import ctypes
import ctypes.util
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

FUNCTION, SET, DICTIONARY, SPREAD = 1, 2, 3, 4
MIXERS = [0, 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0xC2B2AE3D27D4EB4F]
WORD = 2**64

Key = int | bytes

xxhash = ctypes.CDLL(ctypes.util.find_library("xxhash"))
xxhash.XXH3_64bits_withSeed.argtypes = [ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64]
xxhash.XXH3_64bits_withSeed.restype = ctypes.c_uint64


def xxh3(data: bytes, seed: int) -> int:
    return int(xxhash.XXH3_64bits_withSeed(data, len(data), seed))


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, size: int) -> bytes:
        require(0 <= size <= len(self.data) - self.at, "a field runs past the end")
        self.at += size
        return self.data[self.at - size : self.at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def varint(self) -> int:
        byte = self.number(1)
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def part(self) -> bytes | None:
        tag = self.varint()
        return self.take(tag - 1) if tag else None

    def packed(self, count: int, bits: int) -> list[int]:
        whole = self.number((count * bits + 7) // 8)
        return [low(whole >> i * bits, bits) for i in range(count)]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.at)


@dataclass(frozen=True)
class Type:
    letter: str
    name: str = ""
    parts: tuple["Type", ...] = ()


def read_type(cursor: Cursor) -> Type:
    letter = cursor.take(1).decode()
    require(letter in "SNEAR?", "unknown type")
    if letter in "SN":
        return Type(letter, cursor.take(cursor.varint()).decode())
    count = cursor.varint() if letter == "R" else int(letter == "A")
    return Type(letter, "", tuple(read_type(cursor) for _ in range(count)))


def low(y: int, k: int) -> int:
    return y % (1 << k)


def top(y: int, k: int) -> int:
    return y >> 64 - k


def ceil_log(y: int) -> int:
    return max(y - 1, 0).bit_length()


def rotate_left(y: int, k: int) -> int:
    return (y << k | y >> 64 - k) % WORD


def clamp(y: int, slots: int) -> int:
    return y if y < slots else y - slots if y - slots < slots else 0


def scramble(z: int) -> int:
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
    return z ^ z >> 31


def permute(family: int, a: int, b: int, x: int) -> int:
    if family != 1:
        return (a * x + b) % WORD
    product = 0
    for i in range(64):
        product ^= (a >> i & 1) * x << i
    return product % WORD


class Layout(NamedTuple):
    slots: int
    candidates: Callable[[int], list[int]]  # the slots in which a word's record may be


def fold(product: int) -> int:
    return rotate_left((product >> 64 ^ product) * 0xD6E8FEB86659FD93 % WORD, 32)


def mix(word: int, mixer: int) -> int:
    return fold(word * MIXERS[mixer]) if mixer else word


class Compact:
    def __init__(self, section: Cursor, n: int) -> None:
        self.n = n
        self.partitions, self.buckets, self.mixer = section.number(4), section.number(2), section.number(2)
        self.table = [(section.number(8), section.number(4)) for _ in range(self.partitions)]
        self.entries = [section.number(2) for _ in range(self.partitions * self.buckets)]

    def steps(self, word: int) -> dict[str, int]:
        """Every figure on the way, under the name that the page gives it."""
        mixed = mix(word, self.mixer)
        route = low(mixed, 32) * self.partitions
        partition = route >> 32
        x = low(route >> 16, 16)
        bucket = 7 * self.buckets * x * (x * x + 0x24924924) % WORD >> 51
        entry = self.entries[partition * self.buckets + bucket]
        stride, offset = self.table[partition]
        size = low(stride >> 8, 16)
        point = (rotate_left(mixed * stride % WORD, entry & 63) + entry * stride) % WORD
        slot = min(offset + point * size // WORD, self.n - 1)
        names = ["word", "mixed", "route", "partition", "x", "bucket", "entry", "size", "point", "slot"]
        return dict(zip(names, [word, mixed, route, partition, x, bucket, entry, size, point, slot]))


def compact(section: Cursor, n: int) -> Layout:
    opened = Compact(section, n)
    return Layout(n, lambda word: [opened.steps(word)["slot"]])


def first_hash(section: Cursor) -> tuple[int, Callable[[int], int]]:
    family, _, a, b = (section.number(size) for size in (1, 1, 8, 8))
    return family, lambda x: permute(family, a, b, x)


def displace(section: Cursor, n: int) -> Layout:
    family, first = first_hash(section)
    a2, b2, minimal = section.number(8), section.number(8), section.number(1)
    m = max(n, 2)
    pairs = m * (m - 1) // 2 * (2 if family == 2 else 1)
    s = ceil_log(pairs + 1)
    r = m.bit_length() - 1 if minimal else ceil_log(m)
    t = min(s, ceil_log(pairs) + 2 - r)
    slots = n if minimal else 2 ** ceil_log(n)
    table = section.packed(2**t, ceil_log(n))

    def candidates(x: int) -> list[int]:
        y = low(permute(family, a2, b2, top(first(x), s)), s)
        return [clamp(table[y >> s - t] ^ low(y, s - t), slots)]

    return Layout(slots, candidates)


def double(section: Cursor, n: int) -> Layout:
    _, first = first_hash(section)
    r = (ceil_log(2 * n * n) + 1) // 2
    d1, d2 = section.packed(2**r, r), section.packed(2**r, r)

    def candidates(x: int) -> list[int]:
        f, g = divmod(top(first(x), 2 * r), 2**r)
        return [f ^ d2[g ^ d1[f]]]

    return Layout(2**r, candidates)


def fks(section: Cursor, n: int) -> Layout:
    _, first = first_hash(section)
    slots, s = section.number(8), ceil_log(n - 1)
    buckets = [(section.number(8), section.number(1)) for _ in range(2**s)]

    def candidates(x: int) -> list[int]:
        y = first(x)
        head, tail = buckets[top(y, s)]
        return [clamp(8 * top(head, s) + (tail >> 5) + top(head * y * 2**s % WORD, low(tail, 5)), slots)]

    return Layout(slots, candidates)


def chained(section: Cursor, n: int) -> Layout:
    a, b, _ = section.number(16), section.number(16), section.number(4)
    start = section.packed(n + 1, ceil_log(n + 1))

    def candidates(x: int) -> list[int]:
        bucket = (a * x + b) % (WORD + 13) % n
        return [*range(start[bucket], start[bucket + 1])]

    return Layout(n, candidates)


def spread(section: Cursor, _: int) -> Layout:
    family, _, _, strided, bins, a, b, m = (section.number(size) for size in (1, 1, 1, 1, 8, 16, 16, 16))

    def bin_of(x: int) -> int:
        if family <= 3:
            return top(permute(family, a, b, x), ceil_log(bins))
        if family == 4:
            return a * x % WORD * bins // WORD
        if family == 5:
            return (a * x + b) % m % bins if strided else (a * x + b) % m * bins // m
        h = 0
        for i, byte in enumerate(x.to_bytes(8, "little")):
            h ^= scramble((a * (256 * i + byte + 1) + b) % WORD)
        return h * bins // WORD

    return Layout(bins, lambda x: [bin_of(x)])


def read_holes(section: Cursor, n: int, m: int) -> list[int]:
    width = (n // m).bit_length() - 1
    samples = [section.number(4) for _ in range((m + 63) // 64)]
    bitmap = section.packed((m + (n >> width) + 63) // 64 * 64, 1)
    positions = [position for position, bit in enumerate(bitmap) if bit]
    require(len(positions) == m and samples == positions[::64], "the samples do not fit the bitmap")
    return [(positions[rank] - rank << width) + bits for rank, bits in enumerate(section.packed(m, width))]


def tight(section: Cursor, n: int) -> Layout:
    multiplier, salt, m = section.number(8), section.number(8), section.number(4)
    seeds = section.take(0 if n < 16384 else 2 * (n - 1024) // 9 + 1)
    holes = read_holes(section, n, m) if seeds and m else range(m)
    bumped = compact(section, m) if m else None

    def candidates(x: int) -> list[int]:
        h = fold((x ^ salt) * multiplier) if multiplier else x
        bucket = low(h, 32) * len(seeds) >> 32
        if seed := seeds[bucket] if seeds else 0:
            offset = low((h >> 32) * (2**32 + 1) >> 8 * (seed % 4), 32)
            return [9 * bucket // 2 + (offset + 4 * seed) % 1024]
        return [holes[rank] for rank in bumped.candidates(scramble((h + salt) % WORD))] if bumped else [0]

    return Layout(n, candidates)


LAYOUTS = {1: compact, 2: displace, 3: double, 4: fks, 5: chained, 6: spread, 7: tight}


class Value:
    def __init__(self, data: bytes) -> None:
        cursor = Cursor(data[:-8])
        require(cursor.take(5) == b"DMPH\1" and data[-8:] == bytes(8), "not a value of format 1")
        self.kind, self.layout_number, self.signature = cursor.take(3)
        require(cursor.number(8) == xxh3(data[16:], int.from_bytes(data[:8], "little")), "wrong checksum")
        require(cursor.number(4) == len(data), "wrong size")
        self.n, self.parameter = cursor.number(4), cursor.number(8)
        sizes = cursor.number(2), cursor.number(2), cursor.number(4)
        key_type, payload_type, self.section = map(cursor.take, sizes)
        self.key_type = read_type(Cursor(key_type))
        self.payload_type = read_type(Cursor(payload_type)) if self.kind == DICTIONARY else None

        self.layout = Layout(0, lambda _: [])
        section = Cursor(self.section)
        if self.n > 0 or self.kind == SPREAD:
            self.layout = LAYOUTS[self.layout_number](section, self.n)
        if self.n > 0 and self.kind in (SET, DICTIONARY):
            self.cell_size, self.key_size, self.has_lengths = (cursor.number(size) for size in (4, 4, 1))
            cursor.take(cursor.number(1))
            self.cells = [cursor.take(self.cell_size) for _ in range(self.layout.slots)]
            self.overflow = cursor.rest()
        require(not section.rest() and not cursor.rest(), "bytes are left over")

    def word(self, key: Key) -> int:
        if isinstance(key, int):
            return key
        if self.signature == 1:
            return xxh3(key, self.parameter)
        word = len(key)
        for at in range(0, len(key), 7):
            word = (word * self.parameter + int.from_bytes(key[at : at + 7], "little")) % (2**61 - 1)
        return word

    def record(self, slot: int) -> tuple[Key, bytes | None]:
        cell = Cursor(self.cells[slot])
        payload: bytes | None
        if not self.has_lengths:
            key, payload = cell.take(self.key_size), cell.rest() if self.kind == DICTIONARY else None
        elif (length := cell.number(1)) != 255:
            payload_length = cell.number(1) if self.kind == DICTIONARY else 255
            key, payload = cell.take(length), None if payload_length == 255 else cell.take(payload_length)
        else:
            item = Cursor(self.overflow[cell.number(4) :])
            length, tag = item.varint(), item.varint()
            key, payload = item.take(length), item.take(tag - 1) if tag else None
        return key if self.signature else int.from_bytes(key, "little"), payload

    def lookup(self, key: Key) -> int | None:
        slots = self.layout.candidates(self.word(key))
        if self.kind in (SET, DICTIONARY):
            slots = [slot for slot in slots if self.record(slot)[0] == key]
        return slots[0] if slots else None
