"""The Python package's values behave as containers, and bad bytes and bad files give errors that say so."""

import base64
import collections.abc
import gzip
import os
import random
import sys
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path

from built_package import ROOT, detmphf

GOLDEN = {
    name: bytes.fromhex(content)
    for name, content in (
        line.split("\t") for line in (ROOT / "test/data/golden.tsv").read_text().splitlines()
    )
    if content.startswith(b"DMPH".hex())
}
DATA = GOLDEN["dictionary compact"]
PAIRS = {i * 7919: f"{['łódź', 'příliš', 'tűrő', 'plain'][i % 4]}{i}" for i in range(1, 13)}


class Containers(unittest.TestCase):
    def test_a_dictionary_is_a_mapping(self) -> None:
        value = detmphf.loads(DATA)
        self.assertIsInstance(value, collections.abc.Mapping)
        self.assertNotIsInstance(value, collections.abc.MutableMapping)
        self.assertEqual(value, PAIRS)
        self.assertEqual([*zip(value.keys(), value.values())], [*value.items()])
        self.assertEqual(value.lookup_many(value), [*range(12)])
        self.assertEqual(repr(value), "<detmphf dictionary of int8 to text, 12 keys>")
        self.assertEqual((value.get(1), value.get(1, "none"), value.get(None, default=0)), (None, "none", 0))
        with self.assertRaises(KeyError) as caught:
            value[-5]
        self.assertEqual(caught.exception.args, (-5,))

    def test_a_stored_null_is_not_a_missing_key(self) -> None:
        self.assertIsNone(detmphf.loads(GOLDEN["value text"]).get(5 * 7919, "missing"))

    def test_a_set_is_a_set(self) -> None:
        value = detmphf.loads(GOLDEN["set double"])
        assert isinstance(value, detmphf.Set)
        self.assertEqual(value, {*PAIRS})
        self.assertEqual(value & {1, 7919}, {7919})

    def test_what_a_kind_cannot_do(self) -> None:
        for name in ("function compact", "spread real", "set compact"):
            value = detmphf.loads(GOLDEN[name])
            self.assertTrue(value)
            words = f"is a {name.split()[0]}, not a"
            self.assertRaisesRegex(TypeError, words, value.get, 1)
            self.assertRaisesRegex(TypeError, words, value.__getitem__, 1)
            self.assertRaisesRegex(TypeError, words, value.items)
            if value.kind != "set":
                self.assertRaisesRegex(TypeError, words, value.__contains__, 1)
                self.assertRaisesRegex(TypeError, words, len, value)
                self.assertRaisesRegex(TypeError, words, iter, value)

    def test_many_keys(self) -> None:
        value = detmphf.loads(DATA)
        keys = [None if i % 100 == 0 else i % 15 * 7919 for i in range(1000)]
        self.assertEqual(value.lookup_many(iter(keys)), [*map(value.lookup, keys)])
        self.assertEqual(value.lookup_many([]), [])
        for string in ("ab", b"ab", bytearray(b"ab")):
            self.assertRaisesRegex(TypeError, "not one string", value.lookup_many, string)

    def test_a_buffer_is_copied(self) -> None:
        buffer = bytearray(DATA)
        value = detmphf.loads(memoryview(buffer))
        buffer[:] = bytes(len(buffer))
        self.assertEqual(value, PAIRS)

    def test_no_reference_is_kept(self) -> None:
        data, key = bytes(bytearray(GOLDEN["overflow"])), "".join(["plain", "7"])
        before = sys.getrefcount(data), sys.getrefcount(key)
        value = detmphf.loads(data)
        self.assertEqual(
            (value[key], value.get(key), value.lookup_many([key])), (key, key, [value.lookup(key)])
        )
        self.assertRaises(TypeError, value.lookup_many, [key, 1])
        del value
        self.assertEqual((sys.getrefcount(data), sys.getrefcount(key)), before)


class Files(unittest.TestCase):
    def setUp(self) -> None:
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.path = Path(directory.name, "żółw.dmph")
        self.path.write_bytes(DATA)

    def is_mapped(self) -> bool:
        return str(self.path) in Path("/proc/self/maps").read_text()

    def test_a_file_is_mapped_until_it_is_closed(self) -> None:
        with detmphf.open(self.path) as value:
            self.assertTrue(self.is_mapped())
        self.assertFalse(self.is_mapped())
        self.assertRaisesRegex(ValueError, "closed", value.get, 7919)
        self.assertRaisesRegex(ValueError, "closed", list, value)

    def test_closing_waits_for_a_lookup(self) -> None:
        value = detmphf.open(self.path)
        slot = value.lookup(7919)

        def keys() -> Iterator[int]:
            value.close()
            yield 7919

        self.assertEqual(value.lookup_many(keys()), [slot])
        self.assertFalse(self.is_mapped())

    def test_a_file_can_be_replaced(self) -> None:
        value = detmphf.open(self.path)
        new = self.path.with_suffix(".new")
        new.write_bytes(GOLDEN["set compact"])
        new.replace(self.path)
        self.assertEqual((value, detmphf.open(self.path).kind), (PAIRS, "set"))

    def test_what_is_no_file(self) -> None:
        self.assertRaisesRegex(TypeError, "detmphf.open", detmphf.loads, self.path)
        self.assertRaisesRegex(TypeError, "detmphf.loads", detmphf.open, DATA)
        self.assertRaisesRegex(TypeError, "not NoneType", detmphf.loads, None)
        self.assertRaises(IsADirectoryError, detmphf.open, self.path.parent)
        self.path.unlink()
        self.assertRaisesRegex(FileNotFoundError, self.path.name, detmphf.open, self.path)
        os.mkfifo(self.path)
        self.assertRaisesRegex(detmphf.UnsupportedError, "regular file", detmphf.open, self.path)

    def test_files_that_were_saved_wrongly(self) -> None:
        for content, words in [
            (b"", "empty"),
            (f"\\x{DATA.hex()}\n".encode(), "hexadecimal"),
            (f"\ufeffvalue\r\n\\x{DATA.hex().upper()}\r\n".encode(), "hexadecimal"),
            (f"\\x{DATA.hex()}".encode("utf-16"), "UTF-16"),
            (base64.encodebytes(DATA), "base64"),
            (gzip.compress(DATA), "gzip"),
            (b"PGCOPY\n\xff\r\n\0" + bytes(14) + DATA, "COPY"),
            (b"\xef\xbb\xbf" + DATA, "Other bytes come before"),
            (DATA + b"\n", f"has {len(DATA) + 1} bytes, but"),
            (DATA[:-1], "truncated"),
            (DATA.replace(b"plain3", b"plain4"), "checksum"),
            (b"key,value\n", "does not start with"),
        ]:
            with self.subTest(words):
                self.path.write_bytes(content)
                self.assertRaisesRegex(detmphf.DamagedError, words, detmphf.loads, content)
                self.assertRaisesRegex(detmphf.DamagedError, f"żółw.*{words}", detmphf.open, self.path)
                self.assertFalse(self.is_mapped())


class Damage(unittest.TestCase):
    def test_a_newer_format(self) -> None:
        self.assertRaisesRegex(detmphf.UnsupportedError, "newer", detmphf.loads, b"DMPH\2" + DATA[5:])

    def test_damage_that_was_not_looked_for(self) -> None:
        value = detmphf.loads(DATA.replace(b"plain3", b"plain\xff"), verify=False)
        self.assertEqual(value[7919], PAIRS[7919])
        self.assertRaisesRegex(detmphf.DamagedError, "is no text", value.get, 3 * 7919)
        self.assertRaisesRegex(detmphf.DamagedError, "checksum", value.verify)

    def test_any_bytes_raise_only_the_package_s_errors(self) -> None:
        chance = random.Random(1)
        outcomes: collections.Counter[str] = collections.Counter()
        for name, data in GOLDEN.items():
            for _ in range(100):
                mutant = bytearray(data)
                mutant[chance.randrange(len(data))] = chance.choice([0, 1, 127, 255, chance.randrange(256)])
                try:
                    value = detmphf.loads(mutant, verify=False)
                    if isinstance(value, (detmphf.Set, detmphf.Dictionary)):
                        outcomes["read"] += len([*(value.items() if value.value_type else value)])
                except detmphf.Error as error:
                    outcomes[type(error).__name__] += 1
        self.assertEqual({*+outcomes}, {"read", "DamagedError", "UnsupportedError"})


if __name__ == "__main__":
    unittest.main()
