"""The index on a table that changes, and with long arrays."""

from .feature import Feature, Section
from .indexes import NESTED_LOOP_ONLY, NO_OTHER_METHODS
from .results import Figure
from .server import Database, key, random_number
from .tables import Table
from .targets import Rule, against, limit

ROLLING = "A rolling table"
HOT_ROW = "10,000 committed updates of one row"
GROWTH = "An index filled by inserts"
ARRAYS = "Two arrays on a two-column index"

ROLLING_ROUNDS = 30
ROLLING_KEYS = {"one key a batch": "batch", "100 rows a key": "id / 100", "distinct keys": "id"}
METHODS = {"detmphf": "detmphf", "B-tree": "btree"}
GROWTH_STEP = 1.02
ARRAY_LENGTHS = (30, 100, 200, 300, 400, 500, 600, 800, 1200, 3000)


def rolling(database: Database) -> None:
    session, rows = database.session, max(database.plan.count("20k"), 2000)
    for name in database.take_turns(ROLLING, [*METHODS], rounds=1):
        for metric, expression in ROLLING_KEYS.items():
            session.run("CREATE UNLOGGED TABLE built.rolling (k bigint, batch int)")
            session.run(f"CREATE INDEX ON built.rolling USING {METHODS[name]} (k)")
            sizes = []
            for batch in range(ROLLING_ROUNDS):
                ids = f"generate_series({batch * rows}, {(batch + 1) * rows - 1}) id, (VALUES ({batch})) b (batch)"
                session.run(f"INSERT INTO built.rolling SELECT {expression}, batch FROM {ids}")
                session.run(f"DELETE FROM built.rolling WHERE batch < {batch}; VACUUM built.rolling")
                sizes.append(float(session.run("SELECT pg_indexes_size('built.rolling')")))
            database.record(ROLLING, name, f"kB, {metric}", sizes[-1] / 1024)
            database.record(ROLLING, name, f"growth, {metric}", sizes[-1] / sizes[ROLLING_ROUNDS // 2])
            session.run("DROP TABLE built.rolling")


def hot_row(database: Database) -> None:
    """The commits do not wait for the disk, which would hide the difference."""
    session, updates = database.session, database.plan.count("10k")
    session.run(
        f"CREATE TABLE built.hot AS SELECT i AS k, 0 AS n FROM generate_series(1, {database.pairs}) i;"
        "ALTER TABLE built.hot ADD PRIMARY KEY (k); CREATE INDEX ON built.hot (n); ANALYZE built.hot;"
        "SET synchronous_commit = off; SET enable_seqscan = off"
    )
    update = "UPDATE built.hot SET n = n + 1 WHERE k = 1"
    for name in database.take_turns(HOT_ROW, ["primary key alone", "with detmphf"]):
        session.run("DROP INDEX IF EXISTS built.hot_detmphf; VACUUM (INDEX_CLEANUP ON) built.hot")
        if name == "with detmphf":
            session.run("CREATE INDEX hot_detmphf ON built.hot USING detmphf (k)")
            session.require_plan(update, "hot_detmphf")
        loop = f"DO $$ BEGIN FOR i IN 1..{updates} LOOP {update}; COMMIT; END LOOP; END $$"
        database.record(HOT_ROW, name, "s", session.seconds(loop))
    session.run("DROP TABLE built.hot; RESET synchronous_commit; RESET enable_seqscan")


def growth(database: Database) -> None:
    session = database.session
    for name in database.take_turns(GROWTH, ["detmphf"], rounds=1):
        session.run("CREATE UNLOGGED TABLE built.grown (k bigint)")
        session.run("CREATE INDEX ON built.grown USING detmphf (k)")
        rows, sizes = 0, []
        while rows < database.rows:
            more = min(max(int(rows * GROWTH_STEP) + 1, database.plan.count("100k")), database.rows)
            session.run(f"INSERT INTO built.grown SELECT generate_series({rows + 1}, {more})")
            rows = more
            sizes.append(float(session.run("SELECT pg_indexes_size('built.grown')")) / rows)
        database.record(GROWTH, name, "least bytes a row", min(sizes))
        database.record(GROWTH, name, "most bytes a row", max(sizes))
        session.run("DROP TABLE built.grown")


def arrays(database: Database) -> None:
    """A scan that lacks the second column always makes one pass."""
    session = database.session
    session.run(
        f"CREATE TABLE built.grid AS SELECT i AS a, i AS b FROM generate_series(1, {database.pairs}) i;"
        "CREATE INDEX grid_ab ON built.grid USING detmphf (a, b); VACUUM ANALYZE built.grid"
    )

    def seconds(length: int, columns: str) -> float:
        conditions = (f"{column} = ANY (ARRAY(SELECT generate_series(1, {length})))" for column in columns)
        query = f"SELECT count(*) FROM built.grid WHERE {' AND '.join(conditions)}"
        session.require_plan(query, "grid_ab", f"{columns[-1]} = ANY")
        return session.seconds(query, str(min(length, database.pairs)))

    with session.rolled_back("SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off"):
        for name in database.take_turns(ARRAYS, ["detmphf"]):
            times = [(seconds(length, "ab"), seconds(length, "a")) for length in ARRAY_LENGTHS]
            database.record(ARRAYS, name, "ms, the shortest", times[0][0] * 1000)
            database.record(ARRAYS, name, "ms, the longest", times[-1][0] * 1000)
            database.record(ARRAYS, name, "passes, at worst", max(both / one for both, one in times))
    session.run("DROP TABLE built.grid")


SECTION = Section(
    "Indexes under change",
    "These workloads show what writes and long arrays cost an index that is never rebuilt.",
    [
        Table(
            ROLLING,
            f"A table gets 20,000 rows, loses the batch before and is vacuumed. The index after {ROLLING_ROUNDS} rounds:",
            metrics=[f"kB, {keys}" for keys in ROLLING_KEYS],
        ),
        Table(HOT_ROW, "10,000 committed updates of one row among a million, none of them HOT:"),
        Table(GROWTH, "Filled by inserts, at sizes from 100,000 to 10 million `bigint` rows:"),
        Table(ARRAYS, "Two arrays of 30 to 3,000 elements each, on a two-column index of a million rows:"),
    ],
)
FEATURE = Feature(
    "The index under change",
    order=61,
    server_parts={part.__name__: part for part in (rolling, hot_row, growth, arrays)},
    sections=[SECTION],
    targets=[
        *(
            against(keys, Figure(ROLLING, "detmphf", f"kB, {keys}"), Rule.AS_LARGE, 3, "B-tree")
            for keys in ROLLING_KEYS
        ),
        *(limit(f"levels off, {keys}", ROLLING, "detmphf", f"growth, {keys}", 1.1) for keys in ROLLING_KEYS),
        against(
            "updates of one row", Figure(HOT_ROW, "with detmphf", "s"), Rule.WITHIN, 2, "primary key alone"
        ),
        limit("filled by inserts", GROWTH, "detmphf", "most bytes a row", 40),
        limit("two arrays", ARRAYS, "detmphf", "passes, at worst", 1.5),
    ],
)
