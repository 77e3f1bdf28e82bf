"""The throwaway server of the SQL parts: its sessions, its tables, and timing in turns."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from .other_build import resolve, source_of
from .plan import ROOT, WORD_LIST, Plan, progress
from .results import Figure, Results

SETTINGS = {
    "autovacuum": "off",
    "checkpoint_timeout": "1h",
    "fsync": "on",
    "jit": "off",
    "log_line_prefix": "%n ",
    "maintenance_work_mem": "1GB",
    "max_parallel_maintenance_workers": "0",
    "max_parallel_workers_per_gather": "0",
    "max_wal_size": "16GB",
    "synchronize_seqscans": "off",
}
# For --load, which times nothing.
LOADING = {"fsync": "off", "max_wal_senders": "0", "shared_buffers": "1GB", "wal_level": "minimal"}
END_OF_OUTPUT = "-- done --"
OUR_NODE = "Custom Scan (detmphf "


def command(plan: Plan, changes: Mapping[str, str], commit: str | None = None) -> list[str]:
    """The start of a command line that runs the rest beside such a server, with this tree's build or a commit's."""
    settings = {**SETTINGS, "shared_buffers": f"{max(6144 // plan.scale, 128)}MB", **changes}
    options = [
        f"-c{name}={value}" for name, value in {**settings, **(LOADING if plan.load_only else {})}.items()
    ]
    if plan.keep:
        options.append(f"-D{plan.keep}/{resolve(commit) if commit else 'this'}")
    return [str((source_of(commit) if commit else ROOT) / "scripts/with-server"), *options]


def key(number: str) -> str:
    """SQL for the random bigint key with this number."""
    return f"hashint8extended({number}, 0)"


def value(number: str) -> str:
    return f"hashint8extended({number}, 1)"


def random_number(number: str, count: int) -> str:
    """SQL for a number from 1 to count."""
    return f"1 + abs(hashint8extended({number}, 2) % {count})"


class Session:
    """One backend, reached through psql.  Any error ends the run."""

    def __init__(self, environment: dict[str, str] | None = None) -> None:
        self.psql = subprocess.Popen(
            ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment,
        )
        self.run("SET client_min_messages = warning")
        self.pid = self.run("SELECT pg_backend_pid()")

    def close(self) -> None:
        self.psql.communicate()

    def send(self, script: str) -> list[str]:
        assert self.psql.stdin and self.psql.stdout
        print(f"{script}\n\\echo {END_OF_OUTPUT}", file=self.psql.stdin, flush=True)
        lines: list[str] = []
        for line in self.psql.stdout:
            if line.strip() == END_OF_OUTPUT:
                return lines
            lines.append(line.rstrip("\n"))
        sys.exit(f"bench: this failed: {script}")

    def run(self, sql: str) -> str:
        return "\n".join(self.send(f"{sql};"))

    def timed(self, sql: str) -> tuple[list[str], float]:
        """A statement's rows, and the seconds that the client waited for them."""
        *lines, timing = self.send(f"\\timing on\n{sql};\n\\timing off")
        return lines, float(timing.split()[1].replace(",", ".")) / 1000

    def seconds(self, sql: str, answer: str = "") -> float:
        """Times a statement, which must give this answer."""
        lines, seconds = self.timed(sql)
        if "\n".join(lines) != answer:
            sys.exit(f"bench: {sql} gave {lines}, not {answer}")
        return seconds

    def cpu_seconds(self) -> float:
        """What the backend has used so far.  The kernel's figure is exact once the process sleeps."""
        process = Path("/proc") / self.pid
        while (process / "stat").read_text().rpartition(") ")[2].startswith("R"):
            time.sleep(0.0002)
        return int((process / "schedstat").read_text().split()[0]) / 1e9

    def count_nodes(self, sql: str) -> int:
        """How many nodes of the statement's plan are detmphf's, of any kind."""
        return self.run(f"EXPLAIN (COSTS OFF) {sql}").count(OUR_NODE)

    def require_plan(self, sql: str, *fragments: str) -> None:
        plan = self.run(f"EXPLAIN {sql}")
        if not all(fragment in plan for fragment in fragments):
            sys.exit(f"bench: {sql} should use {json.dumps(fragments)}, but its plan is\n{plan}")

    @contextmanager
    def rolled_back(self, set_up: str) -> Iterator[None]:
        self.run(f"BEGIN; {set_up}")
        yield
        self.run("ROLLBACK")


def new_session() -> closing[Session]:
    """A new backend of today's server."""
    return closing(Session())


class Database:
    """Loads tables as they are needed.  Those that do not use detmphf outlast a run."""

    def __init__(
        self,
        plan: Plan,
        results: Results,
        host: str | None = None,
        name: str = "scale",
        reinstall: bool = True,
    ) -> None:
        """Without a host, this is the database that the process's own environment leads to."""
        self.plan = plan
        self.results = results
        self.pairs = plan.count("1M")
        self.rows = plan.count("10M")
        self.other_server: subprocess.Popen[str] | None = None
        self.other_database: Database | None = None
        # What should fail the run, once the other workloads have had their turn.
        self.faults: list[str] = []

        # For the clients that a part starts itself, such as pgbench.
        self.environment = {**os.environ, "PGHOST": host or os.environ["PGHOST"], "PGDATABASE": "postgres"}
        name = f"{name}_{plan.scale}"
        with self.new_session() as session:
            if not session.run(f"SELECT 1 FROM pg_database WHERE datname = '{name}'"):
                session.run(f"CREATE DATABASE {name}")
        self.environment.update(PGDATABASE=name, LC_ALL="C")
        if host is None:
            os.environ.update(self.environment)
        self.session = Session(self.environment)
        if reinstall:
            self.session.run("DROP EXTENSION IF EXISTS detmphf CASCADE")
        self.session.run(
            "CREATE EXTENSION IF NOT EXISTS detmphf; CREATE EXTENSION IF NOT EXISTS pg_prewarm;"
            "DROP SCHEMA IF EXISTS built CASCADE; CREATE SCHEMA built"
        )

    def new_session(self) -> closing[Session]:
        return closing(Session(self.environment))

    def named(self, name: str, reinstall: bool = True) -> closing["Database"]:
        """Another database of this server.  Without reinstall, its detmphf indexes outlast a run too."""
        database = Database(self.plan, self.results, self.environment["PGHOST"], name, reinstall)
        database.faults = self.faults
        return closing(database)

    def other_build(self) -> "Database | None":
        """With --against, a second server with the same settings, that commit's build and tables of its own."""
        if self.other_database is None and self.plan.against:
            progress(f"Starting a server with {self.plan.against}")
            # The server lives until its standard input is closed.
            hold = [*command(self.plan, {}, self.plan.against), "sh", "-c", 'echo "$PGHOST"; cat']
            self.other_server = subprocess.Popen(
                hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            assert self.other_server.stdout
            host = self.other_server.stdout.readline().strip()
            if not host:
                sys.exit(f"bench: the server with {self.plan.against} did not start")
            self.other_database = Database(self.plan, self.results, host)
        return self.other_database

    def close(self) -> None:
        self.session.close()
        if self.other_database:
            self.other_database.close()
        if self.other_server:
            self.other_server.communicate()

    def fault(self, text: str) -> None:
        progress(f"FAULT: {text}")
        self.faults.append(text)

    def exists(self, relation: str) -> bool:
        return self.session.run(f"SELECT to_regclass('{relation}')") != ""

    def prewarm(self, relation: str) -> None:
        if not self.plan.load_only:
            self.session.run(f"SELECT pg_prewarm('{relation}')")

    def prewarm_visible(self) -> None:
        """Every table and index that the search path shows.  The small come last, in case not all fit."""
        relations = self.session.run(
            "SELECT leaf FROM pg_class c, LATERAL (SELECT c.oid::regclass WHERE relkind IN ('r', 'i')"
            " UNION SELECT relid FROM pg_partition_tree(c.oid) WHERE isleaf) leaves (leaf)"
            " WHERE relnamespace <> 'pg_catalog'::regnamespace AND pg_table_is_visible(c.oid)"
            " GROUP BY 1 ORDER BY pg_relation_size(leaf) DESC"
        )
        for relation in relations.splitlines():
            self.prewarm(relation)

    def need_table(self, name: str, query: str, before: str = "", after: str = "") -> None:
        if not self.exists(name):
            progress(f"Loading {name}")
            self.session.run(f"BEGIN; {before};\nCREATE TABLE {name} AS {query}; {after}; COMMIT")
            self.session.run(f"VACUUM (FREEZE, ANALYZE) {name}; CHECKPOINT")
        self.prewarm(name)

    def need_numbered(self, name: str, count: int, columns: str, after: str = "") -> None:
        """A table whose columns are computed from i, which runs from 1 to count."""
        self.need_table(name, f"SELECT {columns} FROM generate_series(1, {count}::bigint) i", after=after)

    def need_pairs(self, name: str, count: int, after: str = "") -> None:
        self.need_numbered(name, count, f"{key('i')} AS k, {value('i')} AS v", after)

    def need_words(self) -> None:
        load = f"CREATE TEMP TABLE lines (k text) ON COMMIT DROP;\n\\copy lines FROM '{WORD_LIST}'\n"
        query = f"SELECT k, hashtextextended(k, 1) AS v FROM lines LIMIT {self.plan.count('5M')}"
        self.need_table("words", query, before=load)

    def record(self, workload: str, contender: str, metric: str, sample: float) -> None:
        self.results.add(Figure(workload, contender, metric), sample)

    def take_turns(
        self, workload: str, contenders: list[str], rounds: int | None = None, seconds: float | None = None
    ) -> Iterator[str]:
        """Yields the contenders in turn, each until it has had its rounds or its time."""
        progress(workload)
        spent = dict.fromkeys(filter(self.plan.wants, contenders), 0.0)
        rounds = rounds or self.plan.rounds
        budget = seconds if seconds and not self.plan.fixed_rounds else self.plan.budget
        for _ in range(min(rounds, self.plan.rounds) if self.plan.fixed_rounds else rounds):
            for contender in spent:
                if spent[contender] <= budget:
                    start = time.monotonic()
                    yield contender
                    spent[contender] += time.monotonic() - start


Part = Callable[[Database], None]
