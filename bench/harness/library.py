"""The C library and the Python package, on files that the server builds."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .feature import Feature, Section
from .plan import BUILD, ROOT, progress
from .results import Figure
from .server import Database
from .tables import Grid, Table
from .targets import Rule, against, growth, limit

INTEGERS = "C library, function of 10M integers"
TEXTS = "C library, dictionary of 10M texts"
PYTHON = "Python, 10M text pairs"
SMALL_FILE = "Opening a file of 1 MB"
LARGE_FILE = "Opening a file of 1 GB"

BATCHES = "build/library/library_batches"
IN_PYTHON = [sys.executable, "-B", "bench/native/library_python.py"]
ROUNDS = 9

# What the binary format of COPY puts around one field.
COPY_HEAD_BYTES, COPY_TAIL_BYTES = 25, 2


def export(database: Database, aggregate: str, count: int, path: Path) -> None:
    """Writes the value of an aggregate over i, which runs from 1 to count."""
    copy = path.with_suffix(".copy")
    query = f"SELECT {aggregate} FROM generate_series(1, {count}::bigint) i"
    database.session.send(f"\\copy ({query}) TO '{copy}' (FORMAT binary)")
    with copy.open("rb") as source, path.open("wb") as target:
        source.seek(COPY_HEAD_BYTES)
        shutil.copyfileobj(source, target)
        target.truncate(target.tell() - COPY_TAIL_BYTES)
    copy.unlink()


def measure(database: Database, workload: str, command: list[str], path: Path) -> None:
    progress(workload)
    rounds = database.plan.rounds if database.plan.fixed_rounds else ROUNDS
    environment = {**os.environ, "PYTHONPATH": f"{ROOT}:{ROOT}/build/library/python", "PYTHONUTF8": "1"}
    output = subprocess.check_output(
        [*command, path, str(rounds)], cwd=ROOT, env=environment, encoding="utf-8"
    )
    for line in output.splitlines():
        contender, metric, sample = line.split("\t")
        database.record(workload, contender, metric, float(sample))


def library(database: Database) -> None:
    make = ["make", "-s", f"-j{os.cpu_count()}", "-f", "library/Makefile", f"PYTHON={sys.executable}"]
    subprocess.run([*make, "python", BATCHES], cwd=ROOT, env={**os.environ, "MAKEFLAGS": ""}, check=True)
    with tempfile.TemporaryDirectory(dir=BUILD) as directory:
        path = Path(directory, "value.dmph")
        export(database, "detmphf_agg(i)", database.rows, path)
        measure(database, INTEGERS, [BATCHES], path)

        export(database, "detmphf_dict_agg('customer-' || i, 'account-' || 7 * i)", database.rows, path)
        measure(database, TEXTS, [BATCHES], path)
        measure(database, PYTHON, [*IN_PYTHON, "lookups"], path)

        for workload, size in [(SMALL_FILE, "1k"), (LARGE_FILE, "1M")]:
            export(database, "detmphf_dict_agg(i, lpad(i::text, 1000))", database.plan.count(size), path)
            measure(database, workload, [*IN_PYTHON, "open"], path)


SECTION = Section(
    "Outside the database",
    """
The [C library and the Python package](library.md) read files that the server built. Lookups are of stored keys in
random order, and are timed by the CPU's clock. A batch has 256 keys, and the core is linked into the program that calls
the shared library. In Python, `customer-N` maps to `account-M`; the keys that are looked up have their hashes cached,
which helps only the `dict`, and the memory of detmphf includes the whole file. Files are opened from Python with
`verify=False`, out of the kernel's cache; closing them is not timed.
""",
    [
        Grid(
            "batch ns", {"function of 10M integers": INTEGERS, "dictionary of 10M texts": TEXTS}, "ns a key:"
        ),
        Table(PYTHON, "`value[key]` on 10M text pairs:"),
        Grid("open µs", {"1 MB": SMALL_FILE, "1 GB": LARGE_FILE}, "Opening a file, in µs:"),
        Grid(
            "private MB",
            {"1 MB": SMALL_FILE, "1 GB": LARGE_FILE},
            "Private memory after that and a lookup, in MB:",
        ),
    ],
)

FEATURE = Feature(
    "Outside the database",
    order=80,
    server_parts={"library": library},
    sections=[SECTION],
    targets=[
        against("batches of integers", Figure(INTEGERS, "C library", "batch ns"), Rule.WITHIN, 1.1, "core"),
        against("batches of texts", Figure(TEXTS, "C library", "batch ns"), Rule.WITHIN, 1.1, "core"),
        growth("opening 1 GB", Figure(LARGE_FILE, "detmphf", "open µs"), 1.5, SMALL_FILE),
        limit("opening 1 GB, memory", LARGE_FILE, "detmphf", "private MB", 5),
        against("`value[key]`", Figure(PYTHON, "detmphf", "lookup ns"), Rule.WITHIN, 2, "dict"),
        against("`value[key]`, memory", Figure(PYTHON, "detmphf", "MB"), Rule.AS_LARGE, 0.333, "dict"),
    ],
)
