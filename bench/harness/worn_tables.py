"""Joins to a reference table that has been written since its index was built, and is never reindexed."""

from .cases import GAIN, Case, Count, drawn, index, measure_cases, table
from .feature import Feature, Section
from .gains import FLOOR, WITHOUT, Method, at_least, measure_gains, our_indexes
from .plan import progress
from .server import Database, key, random_number, value
from .suite import WORK_MEM
from .tables import Gains

WORN = "A table that wears"
UPDATED = "every row updated, keys only, no `VACUUM`"
LARGE = "10 million rows updated and vacuumed"
QUERY = "SELECT sum(price) FROM fact JOIN dim USING (k)"
COLUMNS = "i AS k, i % 1000 AS price, 'item ' || i AS title"
EMPTY = "CREATE TABLE dim (k int PRIMARY KEY, price int, title text);"


def all_cases(count: Count) -> list[Case]:
    keys = count("100k")
    rows = f"SELECT {COLUMNS} FROM generate_series(1, {keys}) i"
    fill, vacuum = f"INSERT INTO dim {rows};", "VACUUM ANALYZE dim"

    def worn(schema: str, name: str, changes: str, included: str = "price", before: str = fill) -> Case:
        tables = EMPTY + before + table("fact", count("500k"), f"{drawn(keys)} AS k")
        return Case(schema, tables, index("dim", included=included), {name: QUERY}, Method(WORK_MEM), changes)

    # So few rows change that autovacuum would analyze the table, and not vacuum it.
    month = "".join(
        f"UPDATE dim SET price = price + 1 WHERE abs(hashint4(k) % 250) = {day};" for day in range(30)
    )
    upsert = f"INSERT INTO dim {rows} ON CONFLICT (k) DO UPDATE SET price = excluded.price + 1;"
    return [
        worn("built_last", "as built", ""),
        worn("month", "30 days, each writing 0.4% of the rows", month + "ANALYZE dim"),
        worn("upserted", "an upsert of every row", upsert + vacuum),
        worn(
            "reloaded",
            "`DELETE` and `INSERT` of every row",
            f"BEGIN; DELETE FROM dim; {fill} COMMIT; {vacuum}",
        ),
        worn("built_first", "an index made before the load", fill + vacuum, before=""),
        migrated(count),
        worn("updated", UPDATED, "UPDATE dim SET price = price + 1; ANALYZE dim", included=""),
    ]


def migrated(count: Count) -> Case:
    """As a migration and a later load leave it, under a report with groups."""
    keys = count("200k")
    return Case(
        "migrated",
        "CREATE TABLE dim (k bigint PRIMARY KEY, shelf text);"
        + table("fact", count("2M"), f"{drawn(keys)}::bigint AS k, round(i % 5000 / 50.0, 2) AS paid"),
        index("dim", included="shelf"),
        {
            "the same with 200,000 rows, grouped": "SELECT shelf, sum(paid) FROM fact JOIN dim USING (k) GROUP BY shelf"
        },
        changes=f"INSERT INTO dim SELECT i, 'shelf ' || i % 50 FROM generate_series(1, {keys}) i; VACUUM ANALYZE dim",
    )


def need_large(database: Database) -> None:
    """The primary key comes last, which saves most of the time and leaves it compact."""
    session = database.session
    if not database.exists("dim"):
        progress(f"Loading {LARGE}")
        session.run("DROP TABLE IF EXISTS wearing")
        database.need_numbered("wearing", database.rows, f"{key('i')} AS k, {value('i')} >> 32 AS price")
        session.run(f"{index('wearing')} UPDATE wearing SET price = price + 1; VACUUM ANALYZE wearing")
        session.run("ALTER TABLE wearing ADD PRIMARY KEY (k); ALTER TABLE wearing RENAME TO dim")
    database.need_numbered("fact", database.rows, f"{key(random_number('i', database.rows))} AS k")


def worn_tables(server: Database) -> None:
    plan = server.plan
    with server.named("cases") as database:
        measure_cases(database, WORN, all_cases(plan.count))
    if not plan.wants_query(LARGE):
        return
    # Wearing this index takes minutes, so it is kept with its extension.
    with server.named("worn", reinstall=False) as database:
        need_large(database)
        if not plan.load_only:
            database.prewarm_visible()
            method = Method("SET LOCAL work_mem = '4MB'", least_rounds=2)
            measure_gains(database, WORN, LARGE, QUERY, {GAIN: our_indexes(database.session)}, method)


SECTION = Section(
    WORN,
    """
500,000 facts are joined to 100,000 rows whose covering index is never rebuilt. The table is vacuumed where autovacuum
would do so, unless the row says otherwise. The grouped report has 2 million facts. The last row has 10 million and an index
on the key alone. Both have 4 MB of `work_mem`. The figures are [gains](#gains).
""",
    [Gains(WORN, [WITHOUT, GAIN])],
)
FEATURE = Feature(
    WORN,
    order=23,
    server_parts={"worn_tables": worn_tables},
    sections=[SECTION],
    targets=[
        *(
            at_least(name, WORN, name, GAIN, 2.5 if name == UPDATED else FLOOR)
            for case in all_cases(lambda _: 1)
            for name in case.queries
        ),
        at_least(LARGE, WORN, LARGE, GAIN, 1.3),
    ],
    loadable=["worn_tables"],
)
