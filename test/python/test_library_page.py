"""The examples of docs/library.md print what the page shows, and the installed C library offers only its header."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from built_package import PATH, ROOT, make

DATABASE = "library_page"
EXAMPLE = re.compile(
    r"^```(sql|sh|python|c)\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL
)

# Debian's Python has the driver.
INTERPRETERS = {
    "sql": ["psql", "-Xq", "-v", "ON_ERROR_STOP=1"],
    "sh": ["bash", "-e", "-o", "pipefail"],
    "python": ["/usr/bin/python3", "-B", "-"],
    "c": ["tee", "example.c"],
}


class Installed(unittest.TestCase):
    def setUp(self) -> None:
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.prefix = Path(directory.name)
        make("lib-install", f"PREFIX={self.prefix}", "PG_CONFIG=false")

    def output(self, *command: str, given: str = "") -> str:
        environment = {
            **os.environ,
            "PGDATABASE": DATABASE,
            "PYTHONPATH": os.pathsep.join(PATH),
            "PYTHONUTF8": "1",
            "PKG_CONFIG_PATH": str(self.prefix / "lib/pkgconfig"),
            "LD_LIBRARY_PATH": f"{self.prefix}/lib:{os.environ.get('LD_LIBRARY_PATH', '')}",
        }
        return subprocess.check_output(
            command, input=given, cwd=self.prefix, env=environment, encoding="utf-8"
        )

    def test_the_examples(self) -> None:
        subprocess.run(["createdb", DATABASE], check=True)
        self.addCleanup(subprocess.check_call, ["dropdb", DATABASE])
        self.output(*INTERPRETERS["sql"], given="CREATE EXTENSION detmphf")
        examples = EXAMPLE.findall((ROOT / "docs/library.md").read_text())
        self.assertEqual({language for language, _, _ in examples}, {*INTERPRETERS})
        for language, program, shown in examples:
            printed = self.output(*INTERPRETERS[language], given=program)

            # The suite "docs" compares what psql prints.
            if language in ("sh", "python"):
                self.assertEqual(printed, shown, program)

    def test_a_failed_export_keeps_the_old_file(self) -> None:
        """The database is missing, and the shell is a user's, which goes on after an error."""
        examples = EXAMPLE.findall((ROOT / "docs/library.md").read_text())
        [export] = [program for _, program, _ in examples if "base64" in program]
        shipped = self.prefix / "countries.dmph"
        shipped.write_bytes(b"old")
        with self.assertRaises(subprocess.CalledProcessError):
            self.output("sh", given=f"exec 2> errors\n{export}")
        self.assertIn(DATABASE, (self.prefix / "errors").read_text())
        self.assertEqual(shipped.read_bytes(), b"old")

    def test_only_the_header_is_exported(self) -> None:
        declared = re.findall(r"\b(detmphf_\w+)\(", (self.prefix / "include/detmphf.h").read_text())
        exported = self.output("nm", "--dynamic", "--defined-only", "--just-symbols", "lib/libdetmphf.so")
        self.assertIn("detmphf_value_open", declared)
        self.assertEqual(sorted(exported.split()), sorted(declared))

    def test_uninstalling_leaves_no_file(self) -> None:
        make("lib-uninstall", f"PREFIX={self.prefix}", "PG_CONFIG=false")
        self.assertEqual([path for path in self.prefix.rglob("*") if not path.is_dir()], [])


if __name__ == "__main__":
    unittest.main()
