"""How often two serializable transactions on unrelated rows abort each other."""

import random
from collections.abc import Sequence

from .feature import Feature, Section
from .server import Database, Session
from .tables import Table
from .targets import limit

WORKLOAD = "Unrelated serializable pairs"
ALONE = "primary key alone"
PAIRS = 1000

TABLE = "built.accounts"
PRIMARY_KEY = f"ALTER TABLE {TABLE} ADD PRIMARY KEY (id)"
INDEX = f"CREATE INDEX accounts_detmphf ON {TABLE} USING detmphf (id) INCLUDE (plan)"
FILL = f"INSERT INTO {TABLE} SELECT 2 * i, 'free' FROM generate_series(1, {{rows}}) i"
# Each step commits.  With every row pending the planner would prefer a primary key, so the last has none.
CONTENDERS = {
    ALONE: (FILL, PRIMARY_KEY),
    "with detmphf": (FILL, PRIMARY_KEY, INDEX),
    "detmphf alone, built empty": (INDEX, FILL),
}

READ = f"SELECT * FROM {TABLE} WHERE id = {{id}}"
# The table has the even keys.
WRITES = {
    "updates": (0, f"UPDATE {TABLE} SET plan = 'paid' WHERE id = {{id}}"),
    "inserts": (1, f"INSERT INTO {TABLE} VALUES ({{id}}, 'free')"),
}


def succeeds(session: Session, sql: str) -> bool:
    """False for a serialization failure.  Any other error ends the run."""
    *_, state = session.send(f"\\set ON_ERROR_STOP off\n{sql};\n\\echo :SQLSTATE\n\\set ON_ERROR_STOP on")
    if state not in ("00000", "40001"):
        raise SystemExit(f"bench: {sql} failed with SQLSTATE {state}")
    return state == "00000"


def pair_commits(sessions: Sequence[Session], keys: Sequence[int], write: str) -> bool:
    """Both read their own key, then both write it, and then both commit."""
    steps = ("BEGIN ISOLATION LEVEL SERIALIZABLE", READ, write, "COMMIT")
    if all(succeeds(session, step.format(id=key)) for step in steps for session, key in zip(sessions, keys)):
        return True
    for session in sessions:
        session.run("ROLLBACK")
    return False


def aborts_in_100(database: Database, name: str, rows: int) -> dict[str, float]:
    session = database.session
    session.run(f"CREATE TABLE {TABLE} (id integer, plan text) WITH (fillfactor = 80)")
    for step in CONTENDERS[name]:
        session.run(step.format(rows=rows))
    session.run(f"VACUUM ANALYZE {TABLE}")
    session.require_plan(READ.format(id=2), "accounts_pkey" if name == ALONE else "accounts_detmphf")

    pairs = min(PAIRS, rows // 10)
    numbers = random.Random(0).sample(range(1, rows + 1), 2 * pairs)
    aborts = {}
    with database.new_session() as first, database.new_session() as second:
        for backend in (first, second):
            backend.send(
                "\\set VERBOSITY sqlstate\nSET client_min_messages = error; SET synchronous_commit = off;"
            )
        for kind, (odd, write) in WRITES.items():
            keys = [2 * number + odd for number in numbers]
            commits = sum(pair_commits((first, second), both, write) for both in zip(keys[::2], keys[1::2]))
            aborts[kind] = 100 * (pairs - commits) / pairs
    session.run(f"DROP TABLE {TABLE}")
    return aborts


def serializable(database: Database) -> None:
    """The keys are the same for all, and nothing is timed, so one round is exact."""
    rows = max(database.plan.count("100k"), 10_000)
    names = database.take_turns(WORKLOAD, [*CONTENDERS], rounds=1)
    aborts = {name: aborts_in_100(database, name, rows) for name in names}
    for name, figures in aborts.items():
        for kind, figure in figures.items():
            database.record(WORKLOAD, name, f"aborts in 100, {kind}", figure)
            if ALONE in aborts:
                database.record(WORKLOAD, name, f"more in 100, {kind}", figure - aborts[ALONE][kind])


FEATURE = Feature(
    "Serializable transactions",
    order=63,
    server_parts={"serializable": serializable},
    sections=[
        Section(
            "Serializable transactions",
            f"""
Two serializable transactions each read a random key of their own, among 100,000 rows. Then both update that row, or
insert it where it was absent, and both commit. Of {PAIRS:,} such pairs, the table shows how many in 100 lose a transaction.
""",
            [Table(WORKLOAD, metrics=[f"aborts in 100, {kind}" for kind in WRITES])],
        )
    ],
    targets=[
        limit(f"unrelated {kind} that abort, {name}", WORKLOAD, name, f"more in 100, {kind}", 2)
        for name in CONTENDERS
        if name != ALONE
        for kind in WRITES
    ],
)
