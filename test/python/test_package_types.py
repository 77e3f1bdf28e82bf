"""The Python package gives SQL's answers, for every kind, layout and type, and reads every golden file."""

import decimal
import json
import unittest
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from ipaddress import ip_address, ip_interface, ip_network
from math import inf, nan
from typing import Any
from uuid import UUID

import format_reader
from built_package import ROOT, detmphf
from test_format import Server, core_keys

UTC = timezone.utc
EAST = timezone(timedelta(hours=5, minutes=30))
LAYOUTS = ["compact", "tight", "displace", "double", "fks", "chained"]
BUILDS = [
    *(f"detmphf_agg(k, 'layout={layout}')" for layout in LAYOUTS if layout != "chained"),
    *(f"detmphf_set_agg(k, 'layout={layout}')" for layout in LAYOUTS),
    *(f"detmphf_dict_agg(k, 1, 'layout={layout}')" for layout in LAYOUTS),
    *(
        f"detmphf_spread(array_agg(k), 1024, 'family={family}')"
        for family in ["real", "linear", "tabulation", "oms", "oma", "ocm"]
    ),
]

TEXTS = {"": "", "żółć": "żółć", "日本語🙂": "日本語🙂", " a": " a", "A": "A"}
FLOATS = {"-0": -0.0, "0": 0.0, "NaN": nan, "Infinity": inf, "-Infinity": -inf, "-2.5": -2.5}
ENDLESS = {"infinity": inf, "-infinity": -inf}
NUMBERS = "1.0 1.00 100 0 0.000 -0.050 0.00000001234 10000.0001 NaN Infinity -Infinity".split()

# For each type, literals and the objects that they are in Python, both as keys and as results.
DATUMS: dict[str, dict[str, Any]] = {
    "smallint": {str(number): number for number in (-5, 0, 2**15 - 1, -(2**15))},
    "integer": {str(number): number for number in (-5, -1, 2**31 - 1, -(2**31))},
    "bigint": {str(number): number for number in (-5, -1, 2**32, 2**63 - 1, -(2**63))},
    "oid": {"0": 0, "7": 7, "4294967295": 2**32 - 1},
    "money": {"-1.25": -125, "0": 0, "3": 300},
    "boolean": {"t": True, "f": False},
    "real": {**FLOATS, "0.1": 0.10000000149011612},
    "double precision": {**FLOATS, "0.1": 0.1, "5e-324": 5e-324},
    "numeric": {text: Decimal(text) for text in [*NUMBERS, "-" + "1234567890" * 5 + ".50"]},
    "text": {**TEXTS, "a ": "a ", "long" * 100: "long" * 100},
    "varchar(9)": TEXTS,
    "name": TEXTS,
    "char(3)": {"abc": "abc", "żół": "żół"},
    "short_word": {"łódź": "łódź", "b": "b"},
    "colour": {"żółty": "żółty", "blue": "blue"},
    "bytea": {"\\x": b"", "\\x00ff": b"\0\xff", "\\x00": b"\0"},
    "uuid": {str(UUID(int=number)): UUID(int=number) for number in (0, 1, 2**128 - 2)},
    "date": {**ENDLESS, "1999-12-31": date(1999, 12, 31), "0001-01-01": date.min, "9999-12-31": date.max},
    "time": {"00:00": time.min, "23:59:59.999999": time.max, "12:30": time(12, 30)},
    "timestamp": {
        **ENDLESS,
        "1969-07-20 20:17:40.000001": datetime(1969, 7, 20, 20, 17, 40, 1),
        "0001-01-01": datetime.min,
        "9999-12-31 23:59:59.999999": datetime.max,
    },
    "timestamptz": {
        **ENDLESS,
        "2000-01-01 00:00+01": datetime(1999, 12, 31, 23, tzinfo=UTC),
        "2024-02-29 12:00Z": datetime(2024, 2, 29, 12, tzinfo=UTC),
    },
    "interval": {
        "0": timedelta(),
        "1 mon": timedelta(30),
        "720 hours": timedelta(30),
        "1 day -1 s": timedelta(1, -1),
        "-1 year -0.000001 s": timedelta(-360, 0, -1),
    },
    "macaddr": {text: text for text in ("08:00:2b:01:02:03", "ff:ff:ff:ff:ff:fe")},
    "macaddr8": {text: text for text in ("08:00:2b:01:02:03:04:05", "ff:ff:ff:ff:ff:ff:ff:fe")},
    "inet": {
        "192.0.2.1": ip_address("192.0.2.1"),
        "192.0.2.1/24": ip_interface("192.0.2.1/24"),
        "2001:db8::1": ip_address("2001:db8::1"),
        "::1/64": ip_interface("::1/64"),
    },
    "cidr": {text: ip_network(text) for text in ("10.0.0.0/8", "10.0.0.1/32", "2001:db8::/32")},
    "integer[]": {"{}": [], "{-5,NULL}": [-5, None], "{{1,2,3},{4,5,6}}": [[1, 2, 3], [4, 5, 6]]},
    "text[]": {'{"",ż}': ["", "ż"], "{{{a},{b}}}": [[["a"], ["b"]]], f"{{{'x' * 200}}}": ["x" * 200]},
    "pair": {"(-5,ż)": (-5, "ż"), "(,)": (None, None), '(,"")': (None, "")},
    "pair[]": {'{"(1,a)",NULL}': [(1, "a"), None], '{"(,)"}': [(None, None)]},
    "numbers[]": {'{"{1,2}","{3}"}': [[1, 2], [3]], '{"{}"}': [[]]},
    "nest": {'("(1,a)",{blue},1.50)': ((1, "a"), ["blue"], Decimal("1.50")), "(,{},)": (None, [], None)},
}

ONLY_RESULTS: dict[str, dict[str, Any]] = {
    "char(4)": {"ż": "ż   "},
    "smallint[]": {"[-1:0]={7,8}": [7, 8]},
    "timetz": {"12:00+05:30": time(12, tzinfo=EAST)},
    "json": {'{"ż": [1, 2.5, null]}': {"ż": [1, 2.5, None]}},
    "jsonb": {'{"ż": [1, 2.5, true]}': {"ż": [1, 2.5, True]}},
}

# Other objects that SQL takes for the same key.
ONLY_KEYS: list[tuple[str, str, Any]] = [
    ("double precision", "-5", -5),
    ("double precision", "NaN", -nan),
    ("numeric", "-500.0", -500),
    ("numeric", "1200", Decimal("1.2E+3")),
    ("numeric", "0", Decimal("-0.0")),
    ("numeric", "NaN", Decimal("-NaN")),
    ("char(4)", "a", "a"),
    ("bytea", "a", bytearray(b"a")),
    ("timestamptz", "2024-01-01 00:00Z", datetime(2024, 1, 1, 5, 30, tzinfo=EAST)),
    ("macaddr", "08:00:2b:01:02:03", "08-00-2B-01-02-03"),
    ("inet", "10.0.0.1", ip_interface("10.0.0.1/32")),
]

# The golden dictionaries whose results the package does not convert.
UNSUPPORTED = "tsvector point varbit numrange regclass regconfig regtype regprocedure regoperator".split()


def quoted(datum: object) -> str:
    return '"' + text_of(datum).replace("\\", "\\\\").replace('"', '\\"') + '"'


def text_of(datum: object) -> str:
    """As PostgreSQL reads it."""
    match datum:
        case bytes():
            return f"\\x{datum.hex()}"
        case timedelta():
            return f"{datum.days} days {datum.seconds}.{datum.microseconds:06} seconds"
        case tuple():
            return f"({','.join('' if field is None else quoted(field) for field in datum)})"
        case list():
            parts = (
                "NULL" if one is None else text_of(one) if isinstance(one, list) else quoted(one)
                for one in datum
            )
            return f"{{{','.join(parts)}}}"
    return str(datum)


def literal(text: str, sql_type: str) -> str:
    return f"$quote${text}$quote$::{sql_type}"


def literal_of(datum: object, sql_type: str) -> str:
    if datum is None:
        return f"NULL::{sql_type}"
    if sql_type == "money":
        return f"({datum} / 100.0)::money"
    return literal(json.dumps(datum, ensure_ascii=False) if "json" in sql_type else text_of(datum), sql_type)


def table(literals: list[str]) -> str:
    return f"(VALUES {', '.join(f'({i}, {one})' for i, one in enumerate(literals))}) given (i, k)"


class Types(unittest.TestCase):
    server: Server

    @classmethod
    def setUpClass(cls) -> None:
        cls.server = Server()
        cls.addClassCleanup(cls.server.psql.communicate)
        cls.server.rows("CREATE DOMAIN numbers AS integer[]; SET lc_monetary = 'C'")

    def build(self, expression: str) -> detmphf.Value:
        return detmphf.loads(self.server.bytes_of(f"(SELECT {expression})"))

    def check_slots(self, data: bytes, literals: list[str], keys: list[Any]) -> list[int | None]:
        query = f"SELECT detmphf_lookup('\\x{data.hex()}', k) FROM {table(literals)} ORDER BY i"
        slots = [int(slot) if slot else None for [slot] in self.server.rows(query)]
        value = detmphf.loads(data)
        self.assertEqual([value.lookup(key) for key in keys], slots)
        self.assertEqual(value.lookup_many(keys), slots)
        if value.kind in ("set", "dictionary"):
            self.assertEqual([key in value for key in keys], [slot is not None for slot in slots])
        return slots

    def test_keys_in_every_kind_and_layout(self) -> None:
        for sql_type, datums in DATUMS.items():
            literals = [*(literal(text, sql_type) for text in datums), "NULL"]
            for build in BUILDS:
                # array_agg of arrays makes no list of keys.
                if "spread" in build and sql_type.endswith("[]"):
                    continue
                # In turn, each half of the keys is left out.
                for half in (0, 1):
                    with self.subTest(sql_type, build=build, half=half):
                        data = self.server.bytes_of(
                            f"(SELECT {build} FROM {table(literals)} WHERE i % 2 = {half})"
                        )
                        slots = self.check_slots(data, literals, [*datums.values(), None])
                        self.assertNotIn(None, slots[half:-1:2])

    def test_listed_keys_are_the_stored_ones(self) -> None:
        for sql_type, datums in DATUMS.items():
            for text, datum in datums.items():
                with self.subTest(sql_type, text=text):
                    value = self.build(f"detmphf_set_agg({literal(text, sql_type)})")
                    [key] = value
                    self.assertIn(key, value)
                    if sql_type != "cidr":
                        self.assertIs(type(key), type(datum))
                        self.assertTrue(key == datum or text == "NaN", key)

    def test_other_spellings_of_a_key(self) -> None:
        for sql_type, text, key in ONLY_KEYS:
            with self.subTest(sql_type, key=key):
                self.assertIn(key, self.build(f"detmphf_set_agg({literal(text, sql_type)})"))

    def test_results(self) -> None:
        """repr tells -0.0 from 0.0 and 1.0 from 1.00, and finds NaN equal to itself."""
        for sql_type, datums in {**DATUMS, **ONLY_RESULTS}.items():
            source = table([*(literal(text, sql_type) for text in datums), "NULL"])
            expected = repr([*datums.values(), None])
            for layout in LAYOUTS:
                with self.subTest(sql_type, layout=layout):
                    value = self.build(f"detmphf_dict_agg(i, k, 'layout={layout}') FROM {source}")
                    self.assertEqual(repr([value[i] for i in range(len(value))]), expected)
                    self.assertEqual(repr([result for _, result in sorted(value.items())]), expected)

    def test_numbers_ignore_the_context(self) -> None:
        number = Decimal("123456.789")
        value = self.build(f"detmphf_dict_agg({number}, {number})")
        with decimal.localcontext(decimal.Context(prec=2)):
            self.assertEqual(value[number], number)

    def test_infinite_intervals(self) -> None:
        if int(self.server.rows("SHOW server_version_num")[0][0]) < 170000:
            return print("skipped: intervals can be infinite only from PostgreSQL 17")
        value = self.build("detmphf_dict_agg(k, k) FROM unnest('{infinity,-infinity}'::interval[]) k")
        self.assertEqual(dict(value), {inf: inf, -inf: -inf})

    def test_keys_of_the_wrong_type(self) -> None:
        wrong: dict[str, list[Any]] = {
            "bigint": ["1", 1.0, True, Decimal(1), b"1"],
            "text": [1, b"a"],
            "colour": [1],
            "bytea": ["a", 1],
            "boolean": [1],
            "double precision": ["1", Decimal(1), True],
            "numeric": [0.5, "1"],
            "uuid": [str(UUID(int=0))],
            "date": [datetime.min, "2000-01-01", 1.0],
            "time": [time(tzinfo=UTC)],
            "timestamp": [date.min, datetime.now(UTC)],
            "timestamptz": [datetime.now()],
            "interval": [1],
            "inet": ["10.0.0.1"],
            "pair": [[1, "a"], (1,), ("a", 1)],
            "integer[]": [(1,), ["a"], [1, [2]]],
        }
        for sql_type, keys in wrong.items():
            value = self.build(f"detmphf_set_agg({literal([*DATUMS[sql_type]][0], sql_type)})")
            for key in keys:
                with self.subTest(sql_type, key=key):
                    self.assertRaisesRegex(TypeError, "a key of type .* must", value.lookup, key)
                    self.assertRaisesRegex(TypeError, "a key of type .* must", value.lookup_many, [None, key])

    def test_keys_that_sql_cannot_hold(self) -> None:
        for example, key, words in [
            ("-1", 2**64 - 1, "out of range"),
            ("1::oid", -1, "out of range"),
            ("1::float8", 10**400, "out of range"),
            ("1.0", Decimal("1E+999999"), "out of range"),
            ("'a'::text", "\ud800", "surrogates"),
            ("ARRAY[1]", [[1], [2, 3]], "one length"),
            ("'08002b010203'::macaddr", "08:00", "hexadecimal"),
        ]:
            with self.subTest(example):
                self.assertRaisesRegex(ValueError, words, self.build(f"detmphf_agg({example})").lookup, key)

    def test_datums_that_python_cannot_hold(self) -> None:
        for datum in [
            "date '0044-03-15 BC'",
            "timestamp '10000-01-01'",
            "time '24:00'",
            "interval '9999999 y'",
            "jsonb '1e5000'",
            "repeat('7', 5000)::json",
        ]:
            with self.subTest(datum):
                value = self.build(f"detmphf_dict_agg(1, {datum})")
                self.assertRaisesRegex(detmphf.UnsupportedError, "out of Python's range", value.get, 1)
        shifted = self.build("detmphf_set_agg('[0:0]={1}'::integer[])")
        self.assertNotIn([1], shifted)
        self.assertRaisesRegex(detmphf.UnsupportedError, "subscripts", list, shifted)

    def test_values_of_no_keys(self) -> None:
        for key, example in [("1", 1), ("'a'::text", "a"), ("(1, 2)", (1, 2))]:
            for build in ["detmphf_agg(k)", "detmphf_set_agg(k)", "detmphf_dict_agg(k, k)"]:
                with self.subTest(key, build=build):
                    value = self.build(f"{build} FROM (SELECT {key} AS k) one WHERE false")
                    self.assertEqual([value.lookup(example), *value.lookup_many([example])], [None, None])
                    self.assertFalse(value)

    def test_a_lookup_function(self) -> None:
        self.server.rows("SELECT detmphf_create_function('rate', $$VALUES (-5, 'ż', 1.50)$$)")
        self.assertEqual(self.build("detmphf_function_dictionary('rate')"), {(-5, "ż"): Decimal("1.50")})

    def test_golden_values(self) -> None:
        golden = dict(line.split("\t") for line in (ROOT / "test/data/golden.tsv").read_text().splitlines())
        samples = self.server.rows(
            "SELECT name, key_type, value_type, replace(sample_rows(samples), E'\\n', ' ') FROM samples"
        )
        self.assertGreater(len(samples), 90)
        for name, key_type, value_type, source in samples:
            with self.subTest(name):
                self.check_golden(bytes.fromhex(golden[name]), key_type, value_type, source)

    def check_golden(self, data: bytes, key_type: str, value_type: str, source: str) -> None:
        value = detmphf.loads(data)
        value.verify()
        given = [text for [text] in self.server.rows(f"SELECT DISTINCT k FROM {source}")]
        if value.kind in ("set", "dictionary"):
            keys = [*value]
        else:
            keys = [int(text) if key_type == "bigint" else text for text in given]
        self.assertEqual((value.key_count, len(keys)), (len(given), len(given)))
        literals = [literal_of(key, key_type) for key in keys]
        self.assertEqual(
            self.check_slots(data, [*literals, f"NULL::{key_type}"], [*keys, None]).count(None), 1
        )
        if value.kind != "dictionary":
            return
        if value_type in UNSUPPORTED:
            self.assertRaisesRegex(detmphf.UnsupportedError, value_type, dict, value)
            return
        for key, key_literal in zip(keys, literals):
            cast = "::jsonb" if value_type == "json" else ""
            stored = f"detmphf_get('\\x{data.hex()}', {key_literal}, NULL::{value_type}){cast}"
            query = f"SELECT {stored} IS NOT DISTINCT FROM {literal_of(value[key], value_type)}{cast}"
            self.assertEqual(self.server.rows(query), [["t"]])

    def test_golden_files_of_the_core(self) -> None:
        """They have no SQL types, so the reader that was made from the format page gives the answers."""
        files = sorted(ROOT.glob("test/data/core/*.bin"))
        self.assertGreater(len(files), 30)
        for file in files:
            with self.subTest(file.name), detmphf.open(file, raw=True) as value:
                value.verify()
                reference = format_reader.Value(file.read_bytes())
                keys = [key for keys in core_keys(file.name, reference) for key in keys[:500]]
                self.assertEqual(value.lookup_many(keys), [reference.lookup(key) for key in keys])
                if value.kind == "dictionary":
                    records = {key: reference.record(reference.lookup(key) or 0)[1] for key in value}
                    self.assertEqual((value, len(records)), (records, reference.n))


if __name__ == "__main__":
    unittest.main()
