"""scripts/setup never changes an installed PostgreSQL, and no script lets one server stand in for another.

The real apt plans each installation, over a made-up system and repository.  Nothing is installed.
"""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OLD, NEW = "15.1-1", "15.2-1"

# A package's name and version, and what it depends on.
Package = tuple[str, str, str]


def server(version: str) -> list[Package]:
    return [
        ("postgresql-common", "1", ""),
        ("libpq5", version, ""),
        ("postgresql-client-15", version, f"libpq5 (>= {version})"),
        ("postgresql-15", version, "postgresql-client-15, postgresql-common"),
    ]


def release(version: str, headers_need: str = "postgresql-client-15") -> list[Package]:
    return [
        *server(version),
        ("libpq-dev", version, f"libpq5 (= {version})"),
        ("postgresql-server-dev-15", version, f"libpq-dev, {headers_need}"),
        ("postgresql-15-repack", f"1.0+{version}", f"postgresql-15 (>= {version})"),
    ]


def control(packages: list[Package], last_field: str) -> str:
    return "".join(
        f"Package: {name}\nVersion: {version}\nArchitecture: all\nMaintainer: none\nDescription: none\n"
        + (f"Depends: {depends}\n" if depends else "")
        + f"{last_field}\n\n"
        for name, version, depends in packages
    )


def run(*command: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
    environment = {**os.environ, "MAKEFLAGS": "", **variables}
    return subprocess.run(command, capture_output=True, text=True, check=False, env=environment)


@unittest.skipUnless(shutil.which("apt-get"), "there is no apt")
class Setup(unittest.TestCase):
    def plan(
        self, job: str, installed: list[Package], offered: list[Package], dry_run: bool = True
    ) -> subprocess.CompletedProcess[str]:
        """Tries a job on a system that lacks pg_repack, and on which apt refuses all but planning."""
        with tempfile.TemporaryDirectory() as name:
            top = Path(name)
            for folder in (
                "etc/apt",
                "var/lib/apt/lists/partial",
                "var/cache/apt",
                "dpkg",
                "repository",
                "bin",
            ):
                (top / folder).mkdir(parents=True)
            (top / "dpkg/status").write_text(control(installed, "Status: install ok installed"))
            (top / "repository/Packages").write_text(control(offered, "Filename: none.deb\nSize: 1"))
            (top / "etc/apt/sources.list").write_text(f"deb [trusted=yes] file:{top}/repository ./\n")
            (top / "apt.conf").write_text(f'Dir "{top}/";\nDir::State::status "{top}/dpkg/status";\n')

            # Its folder of programs passes for Debian's.
            (top / "pg_config").write_text(
                '#!/bin/sh\ncase $1 in\n--version) echo "PostgreSQL 15.1" ;;\n'
                f'*) echo "/usr/lib/postgresql/../../..{top}/bin" ;;\nesac\n'
            )
            (top / "pg_config").chmod(0o755)
            if any(package == "postgresql-15" for package, _, _ in installed):
                (top / "bin/postgres").touch()
            if any(package == "postgresql-server-dev-15" for package, _, _ in installed):
                (top / "bin/postgres.h").touch()
            (top / "bin/sudo").write_text("#!/bin/sh\nexit 100\n")
            (top / "bin/apt-get").write_text(
                f'#!/bin/sh\n[ "$2" = --simulate ] || exit 100\nexec {shutil.which("apt-get")} "$@"\n'
            )
            for program in ("sudo", "apt-get"):
                (top / "bin" / program).chmod(0o755)

            system = {"APT_CONFIG": f"{top}/apt.conf", "DPKG_ADMINDIR": f"{top}/dpkg"}
            self.assertEqual(run("apt-get", "update", **system).returncode, 0)
            system.update(PG_CONFIG=f"{top}/pg_config", PATH=f"{top}/bin:{os.environ['PATH']}")
            return run(ROOT / "scripts/setup", *["--dry-run"] * dry_run, job, **system)

    def test_it_takes_the_versions_that_match_the_server(self) -> None:
        self.assertEqual(
            self.plan("test", server(OLD), release(OLD) + release(NEW)).stdout,
            f"Would install with apt: libpq-dev={OLD} postgresql-server-dev-15={OLD} postgresql-15-repack=1.0+{OLD}\n",
        )

    def test_it_does_without_a_pg_repack_that_needs_a_newer_server(self) -> None:
        self.assertEqual(
            self.plan("test", server(OLD), release(NEW)).stdout,
            "No version of pg_repack fits the installed PostgreSQL, so its test will be skipped.\n"
            f"Would install with apt: libpq-dev={NEW} postgresql-server-dev-15={NEW}\n",
        )

    def test_a_pg_repack_that_cannot_fit_takes_no_root_on_later_runs(self) -> None:
        result = self.plan("test", release(OLD)[:-1], release(NEW), dry_run=False)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertIn("its test will be skipped", result.stdout)

    def test_it_stops_if_the_headers_need_a_newer_server(self) -> None:
        result = self.plan("build", server(OLD), release(NEW, f"postgresql-15 (= {NEW})"))
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertIn("sudo apt-get install postgresql-server-dev-15\n", result.stderr)

    def test_an_old_client_library_alone_stops_nothing(self) -> None:
        self.assertEqual(
            self.plan("build", [("libpq5", OLD, "")], release(NEW)).stdout,
            "Would install with apt: postgresql-common postgresql-client-15 postgresql-15 libpq-dev "
            "postgresql-server-dev-15\n",
        )


class MissingServer(unittest.TestCase):
    def test_an_empty_pg_config_is_not_the_default(self) -> None:
        """It is what PG_CONFIG=$(scripts/get-postgres 18) leaves when that fails."""
        for result in (
            run("make", "-C", ROOT, "test", "PG_CONFIG=", "TESTS=README.md"),
            run(ROOT / "scripts/test", "README.md", PG_CONFIG=""),
            run(ROOT / "scripts/with-server", "true", PG_CONFIG=""),
        ):
            self.assertNotEqual(result.returncode, 0)
            self.assertIn("PG_CONFIG is set, but empty", result.stderr)


if __name__ == "__main__":
    unittest.main()
