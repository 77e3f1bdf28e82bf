"""Workloads derived from TPC-H and TPC-DS.  DuckDB's packages supply the rows and the queries at run time."""

import json
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .feature import Feature, Section
from .gains import FLOOR, WITHOUT, Method
from .plan import BUILD, ROOT, progress
from .server import Database, Session
from .suite import COVERING, KEYS, WORK_MEM, measure_suite, need_loaded, suite_targets
from .tables import Gains

SOURCES = ROOT / "bench/tpc"
# The generator of TPC-DS makes nothing smaller.
LEAST_SCALE_FACTOR = 0.01


@dataclass(frozen=True)
class Benchmark:
    name: str
    title: str
    wide_keys: Mapping[str, str]  # any other table's primary key is its first column
    extra: str = "SELECT"
    left_out: Sequence[int] = ()


TPC_H = Benchmark(
    "tpch",
    "TPC-H",
    {"lineitem": "l_orderkey, l_linenumber", "partsupp": "ps_partkey, ps_suppkey"},
    extra="CREATE INDEX ON lineitem (l_partkey, l_suppkey)",
)
TPC_DS = Benchmark(
    "tpcds",
    "TPC-DS",
    {
        "catalog_returns": "cr_item_sk, cr_order_number",
        "catalog_sales": "cs_item_sk, cs_order_number",
        "inventory": "inv_date_sk, inv_item_sk, inv_warehouse_sk",
        "store_returns": "sr_item_sk, sr_ticket_number",
        "store_sales": "ss_item_sk, ss_ticket_number",
        "web_returns": "wr_item_sk, wr_order_number",
        "web_sales": "ws_item_sk, ws_order_number",
    },
    left_out=(1, 4, 6, 11, 14, 30, 74, 81, 95),
)


def python_with_duckdb() -> Path:
    """Makes a virtual environment for it, unless the last one has the same requirements."""
    directory, requirements = BUILD / "duckdb", SOURCES / "requirements.txt"
    python, installed = directory / "bin/python", directory / requirements.name
    if not installed.exists() or installed.read_text() != requirements.read_text():
        progress("Installing DuckDB")
        subprocess.run([sys.executable, "-m", "venv", "--clear", directory], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--requirement", requirements], check=True)
        shutil.copy(requirements, installed)
    return python


def load(session: Session, benchmark: Benchmark, scale: int) -> None:
    """The queries go into a table too, so that a kept database needs DuckDB no more."""
    directory = BUILD / f"{benchmark.name}-{scale}"
    if not (directory / "suite.json").exists():
        arguments = [benchmark.name, str(max(1 / scale, LEAST_SCALE_FACTOR)), str(directory)]
        subprocess.run([str(python_with_duckdb()), str(SOURCES / "generate.py"), *arguments], check=True)
    suite = json.loads((directory / "suite.json").read_text())
    for table, columns in suite["tables"].items():
        session.run(f"CREATE TABLE {table} ({', '.join(map(' '.join, columns))})")
        session.send(f"\\copy {table} FROM '{directory / table}.csv' (FORMAT csv, FREEZE)")
        session.run(f"ALTER TABLE {table} ADD PRIMARY KEY ({benchmark.wide_keys.get(table, columns[0][0])})")
    session.run(benchmark.extra)
    session.run(
        "CREATE TABLE queries AS SELECT key::int AS number, rtrim(value, E'; \\n') AS sql"
        f" FROM json_each_text($queries${json.dumps(suite['queries'])}$queries$)"
    )
    shutil.rmtree(directory)


def measure(server: Database, benchmark: Benchmark) -> None:
    with server.named(benchmark.name) as database:
        need_loaded(database, "public", lambda session: load(session, benchmark, database.plan.scale))
        stored = json.loads(
            database.session.run("SELECT json_object_agg(number, sql ORDER BY number) FROM queries")
        )
        queries = {number: sql for number, sql in stored.items() if int(number) not in benchmark.left_out}
        measure_suite(database, benchmark.title, queries, Method(WORK_MEM, least_rounds=1))


def section(benchmark: Benchmark, text: str) -> Section:
    source = f"""
The tables and queries of {benchmark.title} at scale 1, as DuckDB generates them. The figures are [gains](#gains). They are
derived from that benchmark, and are not audited results of it.
"""
    return Section(benchmark.title, source + text, [Gains(benchmark.title, [WITHOUT, KEYS, COVERING])])


FEATURE = Feature(
    "TPC-H and TPC-DS",
    order=3,
    server_parts={
        "tpch": lambda server: measure(server, TPC_H),
        "tpcds": lambda server: measure(server, TPC_DS),
    },
    sections=[
        section(TPC_H, "`lineitem` also has a B-tree on `(l_partkey, l_suppkey)`."),
        section(
            TPC_DS,
            f"PostgreSQL takes too long to repeat these, which are left out: {', '.join(map(str, TPC_DS.left_out))}.",
        ),
    ],
    targets=[*suite_targets(TPC_H.title, 1.15, FLOOR), *suite_targets(TPC_DS.title, 1.35, FLOOR)],
    loadable=["tpch", "tpcds"],
)
