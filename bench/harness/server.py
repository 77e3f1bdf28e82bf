"""The throwaway server of the SQL parts: its sessions, its tables, and timing in turns."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .plan import ROOT, WORD_LIST, Plan, progress
from .release import VERSION, old_source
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
END_OF_OUTPUT = "-- done --"


def command(plan: Plan, keep: str | None, source: Path = ROOT) -> list[str]:
    """The start of a command line that runs the rest beside such a server, with the extension of that source."""
    settings = {**SETTINGS, "shared_buffers": f"{max(6144 // plan.scale, 128)}MB"}
    options = [f"-c{name}={value}" for name, value in settings.items()]
    return [str(source / "scripts/with-server"), *options, *([f"-D{keep}"] if keep else [])]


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

    def seconds(self, sql: str, answer: str = "") -> float:
        """Times a statement, which must give this answer."""
        *lines, timing = self.send(f"\\timing on\n{sql};\n\\timing off")
        if "\n".join(lines) != answer:
            sys.exit(f"bench: {sql} gave {lines}, not {answer}")
        return float(timing.split()[1].replace(",", ".")) / 1000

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

    def __init__(self, plan: Plan, results: Results, host: str | None = None) -> None:
        """Without a host, this is today's server, which the process's own environment leads to."""
        self.plan = plan
        self.results = results
        self.pairs = plan.count("1M")
        self.rows = plan.count("10M")
        self.old_server: subprocess.Popen[str] | None = None
        self.old_database: Database | None = None

        # For the clients that a part starts itself, such as pgbench.
        self.environment = {**os.environ, "PGHOST": host or os.environ["PGHOST"], "PGDATABASE": "postgres"}
        name = f"scale_{plan.scale}"
        with self.new_session() as session:
            if not session.run(f"SELECT 1 FROM pg_database WHERE datname = '{name}'"):
                session.run(f"CREATE DATABASE {name}")
        self.environment.update(PGDATABASE=name, LC_ALL="C")
        if host is None:
            os.environ.update(self.environment)
        self.session = Session(self.environment)
        self.session.run(
            "DROP EXTENSION IF EXISTS detmphf CASCADE; CREATE EXTENSION detmphf;"
            "DROP SCHEMA IF EXISTS built CASCADE; CREATE SCHEMA built; CREATE EXTENSION IF NOT EXISTS pg_prewarm"
        )

    def new_session(self) -> closing[Session]:
        return closing(Session(self.environment))

    def old_release(self) -> "Database | None":
        """A second server with the same settings, the extension of 0.1.0 and tables of its own, if it can be had."""
        if self.old_database is None and (source := old_source()):
            progress(f"Starting a server with {VERSION}")
            # The server lives until its standard input is closed.
            hold = [*command(self.plan, None, source), "sh", "-c", 'echo "$PGHOST"; cat']
            self.old_server = subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            assert self.old_server.stdout
            host = self.old_server.stdout.readline().strip()
            if not host:
                sys.exit(f"bench: the server with {VERSION} did not start")
            self.old_database = Database(self.plan, self.results, host)
        return self.old_database

    def close(self) -> None:
        self.session.close()
        if self.old_database:
            self.old_database.close()
        if self.old_server:
            self.old_server.communicate()

    def exists(self, relation: str) -> bool:
        return self.session.run(f"SELECT to_regclass('{relation}')") != ""

    def prewarm(self, relation: str) -> None:
        self.session.run(f"SELECT pg_prewarm('{relation}')")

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

    def take_turns(self, workload: str, contenders: list[str], rounds: int | None = None) -> Iterator[str]:
        """Yields the contenders in turn, each until it has had its rounds or its time."""
        progress(workload)
        spent = dict.fromkeys(filter(self.plan.wants, contenders), 0.0)
        rounds = rounds or self.plan.rounds
        for _ in range(min(rounds, self.plan.rounds) if self.plan.fixed_rounds else rounds):
            for contender in spent:
                if spent[contender] <= self.plan.budget:
                    start = time.monotonic()
                    yield contender
                    spent[contender] += time.monotonic() - start


Part = Callable[[Database], None]
