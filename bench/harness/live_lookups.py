"""What an index beside the primary key costs an application's lookups."""

import re
import subprocess

from .feature import Feature, Section
from .results import Figure
from .server import Database
from .tables import Table
from .targets import Rule, against

WORKLOAD = "pgbench lookups by key"
ALONE = "primary key alone"
INDEXES = {ALONE: "", "with detmphf": "(id)", "with detmphf, covering": "(id) INCLUDE (balance)"}
PROTOCOLS = ("simple", "prepared")
ROUNDS = 9


def metric(protocol: str) -> str:
    return f"lookups/s, {protocol}"


def make_table(database: Database, table: str, columns: str) -> None:
    session = database.session
    session.run(
        f"CREATE TABLE {table} AS SELECT i AS id, 0 AS balance, ''::char(84) AS filler "
        f"FROM generate_series(1, {database.pairs}) i; ALTER TABLE {table} ADD PRIMARY KEY (id)"
    )
    if columns:
        session.run(f"CREATE INDEX ON {table} USING detmphf {columns}")
    session.run(f"VACUUM (FREEZE, ANALYZE) {table}")
    session.require_plan(f"SELECT balance FROM {table} WHERE id = 1", "_idx" if columns else "_pkey")
    database.prewarm(table)
    session.run(f"SELECT pg_prewarm(indexrelid) FROM pg_index WHERE indrelid = '{table}'::regclass")


def lookups_a_second(database: Database, table: str, protocol: str) -> float:
    script = f"\\set id random(1, {database.pairs})\nSELECT balance FROM {table} WHERE id = :id;\n"
    command = ["pgbench", "--no-vacuum", f"--protocol={protocol}", "--time=1", "--file=-"]
    run = subprocess.run(
        command, input=script, env=database.environment, capture_output=True, text=True, check=False
    )
    if run.returncode:
        raise SystemExit(f"bench: pgbench failed on {table}:\n{run.stderr}")
    return float(re.findall(r"tps = ([\d.]+)", run.stdout)[0])


def live_lookups(database: Database) -> None:
    """The runs are short and many, so that a change in the machine's speed falls on all alike."""
    tables = {name: f"built.accounts_{number}" for number, name in enumerate(INDEXES)}
    for name, table in tables.items():
        make_table(database, table, INDEXES[name])
    database.session.run("CHECKPOINT")
    for name in database.take_turns(WORKLOAD, [*tables], rounds=ROUNDS):
        for protocol in PROTOCOLS:
            database.record(
                WORKLOAD, name, metric(protocol), lookups_a_second(database, tables[name], protocol)
            )
    database.session.run(f"DROP TABLE {', '.join(tables.values())}")


FEATURE = Feature(
    "Lookups beside a primary key",
    order=62,
    server_parts={"live_lookups": live_lookups},
    sections=[
        Section(
            "Lookups beside a primary key",
            """
One `pgbench` client reads a column by a random key, from a million rows. The planner considers both indexes for each
simple query, and picks the detmphf index.
""",
            [Table(WORKLOAD)],
        )
    ],
    targets=[
        against(
            f"{protocol} lookups, {name}", Figure(WORKLOAD, name, metric(protocol)), Rule.AS_MANY, 0.95, ALONE
        )
        for name in INDEXES
        if name != ALONE
        for protocol in PROTOCOLS
    ],
)
