"""A join with tables of its own, measured with its detmphf indexes and without."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from .gains import Method, measure_gains, our_indexes
from .server import Database
from .suite import need_loaded

GAIN = "times as fast"
# Gives the number of rows that a size such as 100k stands for in this run.
Count = Callable[[str], int]


@dataclass(frozen=True)
class Case:
    """Each piece is SQL.  The tables outlast a run, unless the case changes them."""

    schema: str
    tables: str
    indexes: str
    queries: Mapping[str, str]  # by the names of their rows
    method: Method = field(default_factory=Method)
    changes: str = ""  # run once the indexes exist
    old_snapshot: bool = False  # another session holds one from before the changes


def table(name: str, rows: int, columns: str, key: str = "") -> str:
    """SQL for a table whose columns are computed from i, which runs from 1 to rows."""
    create = f"CREATE TABLE {name} AS SELECT {columns} FROM generate_series(1, {rows}) i;"
    return create + (f"ALTER TABLE {name} ADD PRIMARY KEY ({key});" if key else "")


def index(name: str, key: str = "k", included: str = "") -> str:
    return f"CREATE INDEX ON {name} USING detmphf ({key}){f' INCLUDE ({included})' if included else ''};"


def drawn(count: int) -> str:
    """SQL for a random integer from 1 to count."""
    return f"(1 + abs(hashint4extended(i, 2) % {count}))::int"


def prepare(database: Database, case: Case) -> None:
    session = database.session
    if case.changes:
        session.run(f"DROP SCHEMA IF EXISTS {case.schema} CASCADE")
    need_loaded(database, case.schema, lambda session: session.run(case.tables))
    session.run(f"SET search_path = {case.schema}, public")
    if not our_indexes(session):
        session.run(case.indexes)


def measure_cases(database: Database, workload: str, cases: list[Case]) -> None:
    wanted = database.plan.chosen_queries(name for case in cases for name in case.queries)
    for case in cases:
        names = [name for name in case.queries if name in wanted]
        if not names or (database.plan.load_only and case.changes):
            continue
        prepare(database, case)
        with database.new_session() as bystander:
            if case.old_snapshot:
                bystander.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
            database.session.run(case.changes)
            database.prewarm_visible()
            variants = {GAIN: our_indexes(database.session)}
            for name in () if database.plan.load_only else names:
                measure_gains(database, workload, name, case.queries[name], variants, case.method)
