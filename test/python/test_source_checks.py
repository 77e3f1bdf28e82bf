"""The checks that guard the source refuse what they should: conflicts, includes and versions of PostgreSQL."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TABLE = "# Source\n\n## Folders\n\n| `core/base` | |\n| `core/value` | |\n| `index` | |\n| `module.c` | |\n"


def run(*command: str | Path) -> subprocess.CompletedProcess[str]:
    environment = {**os.environ, "MAKEFLAGS": ""}
    return subprocess.run(command, capture_output=True, text=True, check=False, env=environment)


class Lint(unittest.TestCase):
    def test_an_unresolved_conflict_fails_in_any_file(self) -> None:
        with tempfile.NamedTemporaryFile("w", suffix=".md") as page:
            page.write(f"{'<' * 7} HEAD\nours\n{'=' * 7}\ntheirs\n{'>' * 7} other\n")
            page.flush()
            result = run(ROOT / "scripts/lint", page.name)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, "lint: failed:.* conflicts")

    def test_it_does_not_pass_for_lack_of_files(self) -> None:
        result = run("env", f"GIT_DIR={os.devnull}", ROOT / "scripts/lint")
        self.assertEqual(result.returncode, 2)
        self.assertIn("git lists no files", result.stderr)


class Includes(unittest.TestCase):
    def check(self, name: str, text: str, more: dict[str, str] | None = None) -> str:
        """What the script says of a small tree with these files added."""
        files = {
            "README.md": TABLE,
            "core/base/a.h": "",
            "core/value/b.h": "",
            "index/page/c.h": "",
            name: text,
            **(more or {}),
        }
        with tempfile.TemporaryDirectory() as directory:
            for path, content in files.items():
                Path(directory, path).parent.mkdir(parents=True, exist_ok=True)
                Path(directory, path).write_text(content)
            result = run(ROOT / "scripts/check-includes", directory)
        self.assertEqual(result.returncode, 1 if result.stderr else 0)
        return result.stderr

    def test_upward_includes_pass(self) -> None:
        self.assertEqual(self.check("core/value/x.c", '#include "core/base/a.h"\n#include <string.h>'), "")
        self.assertEqual(self.check("module.c", '#include "postgres.h"\n#include "index/page/c.h"'), "")

    def test_downward_includes_fail_however_they_are_spelled(self) -> None:
        for line in ('#include "core/value/b.h"', "# include <core/value/b.h>", '#include "../value/b.h"'):
            self.assertIn(
                "x.c:1: core/base may not include core/value/b.h", self.check("core/base/x.c", line)
            )

    def test_the_core_may_not_include_the_server(self) -> None:
        for line in ('#include "utils/builtins.h"', "#include <postgres.h>"):
            self.assertIn("the core may not include", self.check("core/base/x.h", line))

    def test_subfolders_may_include_one_way(self) -> None:
        more = {"index/d.h": '#include "index/page/c.h"', "index/page/e.c": '#include "index/page/c.h"'}
        self.assertEqual(self.check("index/build/x.c", '#include "index/d.h"', more), "")

    def test_a_folder_and_its_parent_may_not_include_each_other(self) -> None:
        said = self.check("index/page/x.c", '#include "../d.h"', {"index/d.h": '#include "index/page/c.h"'})
        self.assertIn("folders include each other", said)
        self.assertIn("index/page/x.c:1: includes index/d.h", said)
        self.assertIn("index/d.h:1: includes index/page/c.h", said)

    def test_siblings_may_not_form_a_cycle_at_any_depth(self) -> None:
        more = {"index/a/a.h": '#include "index/b/b.h"', "index/b/b.h": '#include "index/page/c.h"'}
        for name in ("index/page/x.c", "index/page/deeper/x.c"):
            self.assertEqual(self.check(name, "", more), "")
            self.assertEqual(self.check(name, '#include "index/a/a.h"', more).count(": includes "), 3)

    def test_a_file_with_a_row_is_outside_its_folder(self) -> None:
        more = {"index/d.h": "", "index/page/x.c": '#include "index/d.h"'}
        line = '#include "index/page/c.h"'
        self.assertIn("folders include each other", self.check("index/init.c", line, more))
        more["README.md"] = TABLE + "| `index/init.c` | |\n"
        self.assertEqual(self.check("index/init.c", line, more), "")

    def test_a_new_folder_needs_a_row(self) -> None:
        self.assertIn("has no row", self.check("core/basement/x.c", ""))


class Versions(unittest.TestCase):
    def build(self, version: int, *variables: str) -> subprocess.CompletedProcess[str]:
        """Runs the Makefile's own compiler command on compat.h, as if the server's headers had this version."""
        with tempfile.TemporaryDirectory() as directory:
            Path(directory, "varatt.h").touch()
            probe = (
                f"probe: ; $(CC) $(CPPFLAGS) -I. -DPG_VERSION_NUM={version} -E $(top)/src/pg/base/compat.h"
            )
            Path(directory, "probe.mk").write_text(probe + "\n")
            return run(
                "make", "-C", directory, "-f", ROOT / "Makefile", "-f", "probe.mk", "probe", *variables
            )

    def test_tested_versions_build(self) -> None:
        for version in (140000, 180099):
            result = self.build(version)
            self.assertEqual(result.returncode, 0, result.stderr)

    def test_a_newer_version_stops_and_names_the_flag(self) -> None:
        result = self.build(190000)
        self.assertNotEqual(result.returncode, 0)
        self.assertIn("make UNTESTED_POSTGRES=1", result.stderr)

    def test_the_flag_admits_a_newer_version_but_no_older(self) -> None:
        result = self.build(190000, "UNTESTED_POSTGRES=1")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertIn("needs PostgreSQL 14", self.build(130020, "UNTESTED_POSTGRES=1").stderr)


if __name__ == "__main__":
    unittest.main()
