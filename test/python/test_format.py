"""The format pages are enough: a reader made from them alone agrees with the golden files and with the server."""

import functools
import ipaddress
import itertools
import json
import math
import re
import struct
import subprocess
import unittest
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from format_reader import DICTIONARY, SPREAD, WORD, Compact, Cursor, Key, Type, Value, low, mix, scramble

ROOT = Path(__file__).resolve().parents[2]
INTEGER_BYTES = {"int2": 2, "int4": 4, "int8": 8}
TEXT_TYPES = ("text", "varchar", "bpchar", "name")
EPOCH = datetime(2000, 1, 1)
RANDOM_STEP = 0x9E3779B97F4A7C15
CROWD = 200
DAY = 86_400_000_000

# The objects of test/samples.sql, with a bar for each NUL.
OBJECT_NAMES = {
    "pg_class": "pg_catalog|pg_class|",
    "information_schema.tables": "information_schema|tables|",
    "english": "pg_catalog|english|",
    "german": "pg_catalog|german|",
    "integer": "pg_catalog|int4||",
    "text[]": "pg_catalog|text|[]|",
    "now()": "pg_catalog|now|",
    "array_to_string(anyarray,text)": "pg_catalog|array_to_string|pg_catalog|anyarray||pg_catalog|text||",
    "-(NONE,integer)": "pg_catalog|-|pg_catalog|int4||",
    "=(text,name)": "pg_catalog|=|pg_catalog|text||pg_catalog|name||",
}


class Server:
    """One session, in a transaction that is never committed."""

    def __init__(self) -> None:
        command = ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1"]
        self.psql = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT)
        self.rows(
            "BEGIN; SET client_min_messages = warning;\n"
            "CREATE EXTENSION IF NOT EXISTS detmphf;\n\\i test/samples.sql\n"
        )

    def rows(self, sql: str) -> list[list[str]]:
        assert self.psql.stdin and self.psql.stdout
        self.psql.stdin.write(f"\\pset fieldsep '\\t'\n{sql};\n\\echo -- done\n".encode())
        self.psql.stdin.flush()
        rows: list[list[str]] = []
        while (line := self.psql.stdout.readline().decode()) != "-- done\n":
            if not line:
                raise RuntimeError(f"this failed: {sql[:200]}")
            rows.append(line.removesuffix("\n").split("\t"))
        return rows

    def bytes_of(self, expression: str) -> bytes:
        return bytes.fromhex(self.rows(f"SELECT encode({expression}, 'hex')")[0][0])

    def send_form(self, type_name: str, text: str) -> bytes:
        [[send]] = self.rows(f"SELECT typsend FROM pg_type WHERE typname = '{type_name}'")
        return self.bytes_of(f'{send}($quote${text}$quote$::"{type_name}")')


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([128 + number % 128]) + varint(number // 128)


def microseconds(text: str) -> int:
    return (datetime.fromisoformat(text).replace(tzinfo=None) - EPOCH) // timedelta(microseconds=1)


def float_bytes(text: str, size: int) -> bytes:
    if math.isnan(float(text)):
        return (0x7FF8000000000000 if size == 8 else 0x7FC00000).to_bytes(size, "little")
    return struct.pack("<d" if size == 8 else "<f", float(text))


def interval_key(text: str) -> bytes:
    """From the default style: 1 year 2 mons -3 days +04:05:06."""
    days_in = {"year": 360, "mon": 30, "day": 1}
    length = sum(int(n) * days_in[unit] * DAY for n, unit in re.findall(r"(\S+) (year|mon|day)", text))
    for sign, hours, minutes, seconds in re.findall(r"(-?)(\d+):(\d+):(\d+)", text):
        length += int(sign + "1000000") * ((int(hours) * 60 + int(minutes)) * 60 + int(seconds))
    return struct.pack("<qq", *(part if length >= 0 else -part for part in divmod(abs(length), DAY)))


def scalar_key(name: str, text: str) -> Key:
    match name:
        case "int8" | "oid":
            return int(text) % WORD
        case "float8":
            return 0 if float(text) == 0 else int.from_bytes(float_bytes(text, 8), "little")
        case "bool":
            return int(text == "true")
        case "date":
            return (date.fromisoformat(text) - EPOCH.date()).days % 2**32
        case "time":
            return microseconds(f"2000-01-01 {text}")
        case "timestamp" | "timestamptz":
            return microseconds(text.removesuffix("+00")) % WORD
        case "macaddr" | "macaddr8":
            return int(text.replace(":", ""), 16)
        case "money":
            return int(re.sub("[$,.]", "", text)) % WORD
        case "interval":
            return interval_key(text)
        case "text":
            return text.encode()
        case "numeric":
            return f"{Decimal(text).normalize():f}".encode()
        case "uuid" | "bytea":
            return bytes.fromhex(text.replace("-", "").removeprefix("\\x"))
        case "inet":
            address = ipaddress.ip_interface(text)
            family = 2 if address.version == 4 else 3
            return bytes([family, address.network.prefixlen, 0, len(address.packed)]) + address.packed
    raise ValueError(f"the page has no key type {name}")


def scalar_payload(server: Server, name: str, text: str) -> bytes:
    if name in INTEGER_BYTES:
        return int(text).to_bytes(INTEGER_BYTES[name], "little", signed=True)
    if name in ("float4", "float8"):
        return float_bytes(text, int(name[-1]))
    if name in TEXT_TYPES:
        return text.encode()
    return bytes.fromhex(text[2:]) if name == "bytea" else server.send_form(name, text)


def encode(server: Server, stored: Type, datum: Any, as_key: bool) -> Key:
    """The datum is text, or a row or an array as to_json gives it, whose lower bounds are 1."""

    def part(part_type: Type, content: Any) -> bytes:
        if content is None:
            return b"\0"
        encoded = encode(server, part_type, content, as_key)
        encoded = encoded.to_bytes(8, "little") if isinstance(encoded, int) else encoded
        return varint(len(encoded) + 1) + encoded

    if stored.letter == "E":
        return str(datum).encode()
    if stored.letter == "N":
        return OBJECT_NAMES[datum].replace("|", "\0").encode()
    if stored.letter == "S":
        return scalar_key(stored.name, datum) if as_key else scalar_payload(server, stored.name, datum)
    if stored.letter == "R":
        return b"".join(map(part, stored.parts, datum.values()))
    bounds: list[bytes] = []
    elements = [datum] if datum else []
    while elements and isinstance(elements[0], list):
        bounds.append(struct.pack("<ii", len(elements[0]), 1))
        elements = [element for inner in elements for element in inner]
    return bytes([len(bounds)]) + b"".join([*bounds, *(part(stored.parts[0], one) for one in elements)])


def from_json(text: str) -> Any:
    return json.loads(text, parse_int=str, parse_float=str)


def random_words(seed: int) -> Iterator[int]:
    """The stream of test_random in test/unit/support.c."""
    return (scramble(state % WORD) for state in itertools.count(seed + RANDOM_STEP, RANDOM_STEP))


def random_bytes(seed: int, size: int) -> bytes:
    words = itertools.islice(random_words(seed), (size + 7) // 8)
    return b"".join(word.to_bytes(8, "little") for word in words)[:size]


def core_item(fixed: bool, number: int, seed: int) -> bytes:
    """As test/unit/samples.c makes a key or a payload."""
    return random_bytes(seed, 12 if fixed else 260 + number % 100 if number % 19 == 7 else 8 + number % 5)


@functools.cache
def crowded_word(number: int, mixer: int) -> int:
    """The first word of the number's stream that falls into bucket 0 under the mixer."""
    return next(word for word in random_words(number) if low(mix(word, mixer), 32) >> 22 == 0)


def core_keys(name: str, value: Value) -> list[list[Key]]:
    """The lists of keys that a sample of the core can have been built from."""
    numbers = range(value.n)
    if "-mixer-" in name:
        return [[crowded_word(number, 1 + number // CROWD) for number in numbers]]
    if name == "function-tight-derived.bin":
        # Nine of its ten crowds are left out, because they are slow to find.
        return [[*(crowded_word(number, 1) for number in range(CROWD)), *numbers[10 * CROWD :]]]
    if "-seed-" in name:
        return [
            [struct.pack("<4Q", 0xBE4BA423396CFEB8 + number // CROWD, number, 0, 0) for number in numbers]
        ]
    if value.signature == 0:
        return [[next(random_words(number)) for number in numbers], [*numbers]]
    return [[core_item(fixed, number, number) for number in numbers] for fixed in (False, True)]


def core_payloads(count: int) -> list[list[bytes | None]]:
    return [
        [None if not fixed and i % 11 == 3 else core_item(fixed, i + 1, WORD - 1 - i) for i in range(count)]
        for fixed in (False, True)
    ]


class Format(unittest.TestCase):
    server: Server

    @classmethod
    def setUpClass(cls) -> None:
        cls.server = Server()
        cls.addClassCleanup(cls.server.psql.communicate)

    def test_golden_files_of_the_core(self) -> None:
        files = sorted(ROOT.glob("test/data/core/*.bin"))
        self.assertGreater(len(files), 30)
        for file in files:
            with self.subTest(file.name):
                value = Value(file.read_bytes())
                self.assertEqual(value.n == 0, "-empty" in file.name)
                if value.kind == SPREAD:
                    continue  # these hold no answers, unlike the spreads that the server is asked about below
                found = [[value.lookup(key) for key in keys] for keys in core_keys(file.name, value)]
                slots = max(found, key=lambda slots: len({*slots} - {None}))
                self.assertEqual(len({*slots} & {*range(value.layout.slots)}), len(slots))
                if value.kind == DICTIONARY:
                    payloads = [value.record(slot)[1] for slot in slots if slot is not None]
                    self.assertIn(payloads, core_payloads(value.n))

    def check_sample(self, value: Value, literal: str, source: str) -> None:
        def shown(stored: Type | None, column: str, text: str) -> str:
            return f"to_json({column if stored and stored.letter in 'AR' else text})"

        key = shown(value.key_type, "k", "k::text")
        payload = shown(value.payload_type, "v", "format('%s', v)")
        query = f"SELECT {key}, num_nulls(v), {payload}, detmphf_lookup('\\x{literal}', k) FROM {source}"
        for key_json, nulls, payload_json, slot in self.server.rows(query):
            self.assertEqual(
                value.lookup(encode(self.server, value.key_type, from_json(key_json), True)), int(slot)
            )
            if value.payload_type:
                given = (
                    None
                    if nulls == "1"
                    else encode(self.server, value.payload_type, from_json(payload_json), False)
                )
                self.assertEqual(value.record(int(slot))[1], given)

    def test_golden_values_of_every_type(self) -> None:
        golden = dict(line.split("\t") for line in (ROOT / "test/data/golden.tsv").read_text().splitlines())
        samples = self.server.rows(
            "SELECT name, count, replace(sample_rows(samples), E'\\n', ' ') FROM samples"
        )
        self.assertGreater(len(samples), 90)
        for name, count, source in samples:
            with self.subTest(name):
                value = Value(bytes.fromhex(golden[name]))
                self.assertEqual(value.n == 0, count == "0")
                self.check_sample(value, golden[name], source)

    def test_absent_keys_and_every_kind_of_spread(self) -> None:
        builds = [
            f"detmphf_set_build(keys, 'layout={layout}')" for layout in ("compact", "double", "chained")
        ]
        builds += [
            f"detmphf_build(keys, 'layout={layout}')" for layout in ("compact", "tight", "displace", "fks")
        ]
        builds += [f"detmphf_spread(keys, 16, 'family={name}')" for name in ("oma", "ocm", "tabulation")]
        builds += ["detmphf_spread(keys, 10, 'family=linear, modulus=1009, binning=strided')"]
        for build in builds:
            for count in (0, 1, 2, 100):
                with self.subTest(build, count=count):
                    keys = f"(SELECT ARRAY(SELECT generate_series(1, {count}) * 3) AS keys) given"
                    data = self.server.bytes_of(f"(SELECT {build} FROM {keys})")
                    query = f"SELECT k, detmphf_lookup('\\x{data.hex()}', k) FROM generate_series(-5, 300) k"
                    value = Value(data)
                    for key, slot in self.server.rows(query):
                        self.assertEqual(value.lookup(int(key) % WORD), int(slot) if slot else None)

    def test_the_table_of_special_cases(self) -> None:
        rows = re.findall(r"^\| `(.*::.*)` \| (.*) \| (.*) \|$", page_section("Special cases"), re.MULTILINE)
        self.assertGreater(len(rows), 10)
        for datum, as_key, as_payload in rows:
            with self.subTest(datum):
                value = Value(self.server.bytes_of(f"(SELECT detmphf_dict_agg({datum}, {datum}))"))
                key, payload = value.record(0)
                self.assertEqual(
                    key, int(as_key.split("`")[1], 16) if "word" in as_key else cell_bytes(as_key)
                )
                self.assertEqual(payload, cell_bytes(as_payload))

    def test_the_worked_example(self) -> None:
        text = page_section("A worked example")
        [build] = re.findall(r"detmphf_dict_build\(.*?\]\)", text)
        data = self.server.bytes_of(build)
        fields = re.findall(r"^\| (\d+) \| (`.*?`) \|", text, re.MULTILINE)
        listed = b""
        for offset, field in fields:
            self.assertEqual(int(offset), len(listed))
            listed += cell_bytes(field)
        self.assertEqual(listed, data)

        value = Value(data)
        steps = Compact(Cursor(value.section), value.n).steps(value.word(b"JP"))
        self.assertEqual(
            {name: int(figure, 0) for name, figure in re.findall(r"(?m)^(\w+) += (\w+)", text)}, steps
        )
        self.assertEqual(value.record(steps["slot"]), (b"JP", b"Japan"))

    def test_a_changed_byte_is_refused(self) -> None:
        data = bytearray((ROOT / "test/data/core/set-words.bin").read_bytes())
        data[len(data) // 2] ^= 1
        self.assertRaisesRegex(ValueError, "checksum", Value, bytes(data))


def page_section(heading: str) -> str:
    page = (ROOT / "docs/internals/format.md").read_text()
    return page.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


def cell_bytes(cell: str) -> bytes:
    """A cell of a table holds bytes in hexadecimal, or text after the word "text"."""
    content = cell.split("`")[1]
    return content.encode() if cell.startswith("text") else bytes.fromhex(content)


if __name__ == "__main__":
    unittest.main()
