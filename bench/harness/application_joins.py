"""Joins as applications write them: other key types, partitions, whole rows, computed columns and DELETE."""

from .cases import GAIN, Case, Count, drawn, index, measure_cases, table
from .feature import Feature, Section
from .gains import WITHOUT, Method, at_least
from .server import Database
from .suite import WORK_MEM
from .tables import Gains

APPLICATION = "Joins that applications write"
METHOD = Method(WORK_MEM)
INNER_ROWS, FACTS = "100k", "2M"
COLUMNS = "'item ' || i AS title, i % 25 AS shelf, nullif(i % 1000, 0) AS price"

DELETE = "`DELETE ... NOT EXISTS`"
JSON_QUERIES = {
    "`to_jsonb` of the inner row": "SELECT count(to_jsonb(dim)) FROM fact JOIN dim USING (k)",
    "a left `LATERAL` that builds JSON": "SELECT count(row_to_json(item)) FROM fact"
    " LEFT JOIN LATERAL (SELECT title, price FROM dim WHERE dim.k = fact.k) item ON true",
}


def facts(count: Count, key: str = "{}") -> str:
    return table("fact", count(FACTS), f"{key.format(drawn(count(INNER_ROWS)))} AS k, i % 9 AS quantity")


def key_type(count: Count, name: str, key: str) -> Case:
    """The key is an expression of a row's number, which stands as {}."""
    query = "SELECT sum(quantity * price) FROM fact JOIN dim USING (k) WHERE shelf = 7"
    return Case(
        f"{name}_keys",
        table("dim", count(INNER_ROWS), f"{key.format('i')} AS k, {COLUMNS}", "k") + facts(count, key),
        index("dim"),
        {f"`{name}` keys, 1 inner row in 25 wanted": query},
        METHOD,
    )


def partitioned(count: Count) -> Case:
    partitions = (
        f"CREATE TABLE dim_{number} PARTITION OF dim FOR VALUES WITH (MODULUS 8, REMAINDER {number});"
        for number in range(8)
    )
    return Case(
        "partitioned_inner",
        "CREATE TABLE dim (k int PRIMARY KEY, title text, shelf int, price int) PARTITION BY HASH (k);"
        f"{''.join(partitions)} INSERT INTO dim SELECT i, {COLUMNS} FROM generate_series(1, {count(INNER_ROWS)}) i;"
        + facts(count),
        index("dim"),
        {"an inner table in 8 partitions": "SELECT sum(price) FROM fact JOIN dim USING (k)"},
        METHOD,
    )


def computed(count: Count) -> Case:
    return Case(
        "computed",
        table("dim", count(INNER_ROWS), f"i AS k, {COLUMNS}", "k") + facts(count),
        index("dim"),
        {
            "the whole inner row": "SELECT count(dim) FROM fact JOIN dim USING (k)",
            "the inner row's `ctid`": "SELECT count(dim.ctid) FROM fact JOIN dim USING (k)",
            "`coalesce` under a left join": "SELECT sum(charge) FROM fact"
            " LEFT JOIN (SELECT k, coalesce(price, 1) AS charge FROM dim) charges USING (k)",
            "a left `LATERAL`": "SELECT count(item) FROM fact"
            " LEFT JOIN LATERAL (SELECT title, price FROM dim WHERE dim.k = fact.k) item ON true",
            **JSON_QUERIES,
        },
        METHOD,
    )


def orphans(count: Count) -> Case:
    keys = count(INNER_ROWS)
    return Case(
        "orphans",
        table("dim", keys, f"i AS k, {COLUMNS}", "k")
        + table("fact", count("10M"), f"CASE i % 100 WHEN 0 THEN -i ELSE {drawn(keys)} END AS k, i AS line"),
        index("dim"),
        {DELETE: "DELETE FROM fact WHERE NOT EXISTS (SELECT FROM dim WHERE dim.k = fact.k)"},
        Method(WORK_MEM, effect="SELECT count(*), sum(line) FROM fact", tidy="VACUUM fact"),
    )


def all_cases(count: Count) -> list[Case]:
    return [
        key_type(count, "uuid", "md5({}::text)::uuid"),
        key_type(count, "text", "'SKU-' || left(md5({}::text), 12)"),
        *(make(count) for make in (partitioned, computed, orphans)),
    ]


def application_joins(server: Database) -> None:
    with server.named("cases") as database:
        measure_cases(database, APPLICATION, all_cases(database.plan.count))


SECTION = Section(
    APPLICATION,
    """
2 million facts are joined to 100,000 rows with an index on the key alone, under a sum or a count. The `DELETE` removes
the 1% of 10 million facts that have no match, and is rolled back. The figures are [gains](#gains).
""",
    [Gains(APPLICATION, [WITHOUT, GAIN])],
)
FEATURE = Feature(
    APPLICATION,
    order=22,
    server_parts={"application_joins": application_joins},
    sections=[SECTION],
    targets=[
        at_least(name, APPLICATION, name, GAIN, 1.2 if name in JSON_QUERIES else 2)
        for case in all_cases(lambda _: 1)
        for name in case.queries
    ],
    loadable=["application_joins"],
)
