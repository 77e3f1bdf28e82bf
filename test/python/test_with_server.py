"""scripts/with-server -D keeps a cluster, and leaves alone a directory that is not free for it."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

WITH_SERVER = Path(__file__).resolve().parents[2] / "scripts/with-server"


def with_server(data: Path, *command: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([WITH_SERVER, "-D", data, *command], capture_output=True, text=True, check=False)


class DataDirectory(unittest.TestCase):
    def setUp(self) -> None:
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.top = Path(directory.name)
        self.top.chmod(0o755)

    def test_a_second_run_leaves_the_first_server_alone(self) -> None:
        data = self.top / "data"
        script = """
            "$0" -D "$1" true && exit 1
            psql -Xqc 'CREATE TABLE kept AS SELECT 7' && grep -qF "$PGHOST" "$1/throwaway.conf"
        """
        first = with_server(data, "sh", "-c", script, WITH_SERVER, data)
        self.assertEqual(first.returncode, 0, first.stderr)
        self.assertIn("is in use by another server", first.stderr)
        self.assertEqual(with_server(data, "psql", "-XAtc", "TABLE kept").stdout, "7\n")

    def test_a_directory_with_other_files_stays_as_it_was(self) -> None:
        (self.top / "notes").touch()
        result = with_server(self.top, "true")
        self.assertEqual(result.returncode, 1)
        self.assertIn("holds no cluster that this script made", result.stderr)
        self.assertEqual(
            [(file.name, file.stat().st_uid) for file in self.top.iterdir()], [("notes", os.geteuid())]
        )


if __name__ == "__main__":
    unittest.main()
