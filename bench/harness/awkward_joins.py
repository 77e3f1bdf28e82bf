"""Joins on which probing an index for each outer row is a bad idea.  The index must not slow them down."""

from .cases import GAIN, Case, Count, drawn, index, measure_cases, prepare, table
from .feature import Feature, Section
from .gains import FLOOR, WITHOUT, Method, at_least, keeping_only, our_indexes
from .results import Figure
from .server import Database
from .tables import Gains, Table
from .targets import Rule, against

AWKWARD = "Awkward joins"
CALLS = "Calls of a condition on the inner table"
MEMORY = "Memory of a partitionwise join"
WITH_INDEX, NO_INDEX = "detmphf", "no index"
PARTITION_COUNT = 200
PARTITIONWISE = "SET LOCAL enable_partitionwise_join = on"


def repeated_keys(count: Count) -> Case:
    return Case(
        "repeated_keys",
        table("statuses", count("200k"), "i % 20 AS k")
        + table("stores", count("200k"), "i % 666 AS k")
        + table("fact", count("400k"), "i % 20 AS status, -i AS store"),
        index("statuses") + index("stores"),
        {
            "`EXISTS`, 10,000 rows a key": "SELECT count(*) FROM fact"
            " WHERE EXISTS (SELECT FROM statuses WHERE k = status)",
            "`NOT EXISTS`, 300 rows a key": "SELECT count(*) FROM fact"
            " WHERE NOT EXISTS (SELECT FROM stores WHERE k = store)",
        },
    )


def hot_key_facts(count: Count, keys: int) -> str:
    """A tenth of them have the key 1."""
    return table("fact", count("200k"), f"CASE i % 10 WHEN 0 THEN 1 ELSE 1 + i % {keys} END AS k")


def dead_versions(count: Count) -> Case:
    keys = count("100k")
    return Case(
        "dead_versions",
        table("dim", keys, "i AS k, i AS stock") + hot_key_facts(count, keys),
        index("dim", included="stock"),
        {"a hot row with 2,000 dead versions": "SELECT sum(stock) FROM fact JOIN dim USING (k)"},
        changes="UPDATE dim SET stock = stock - 1 WHERE k = 1;" * count("2k"),
        old_snapshot=True,
    )


def hot_history(count: Count) -> Case:
    keys = count("200k")
    columns = f"CASE WHEN i <= {keys} THEN i ELSE 1 END AS k, i <= {keys} AS is_live, i AS price"
    return Case(
        "hot_history",
        table("dim", keys + count("5k"), columns) + hot_key_facts(count, keys),
        index("dim", included="is_live, price"),
        {"a hot key with 5,000 retired rows": "SELECT sum(price) FROM fact JOIN dim USING (k) WHERE is_live"},
    )


def history(count: Count) -> Case:
    keys = count("100k")
    columns = (
        f"1 + (i - 1) % {keys} AS k, 'band' || (i + i / {keys}) % 5 AS band, i > {2 * keys} AS is_live,"
        " timestamptz '2020-01-01' AS valid_from, timestamptz '2021-01-01' AS valid_to"
    )
    query = "SELECT band, sum(quantity) FROM fact JOIN dim USING (k) WHERE is_live GROUP BY band"
    return Case(
        "history",
        table("dim", 3 * keys, columns) + table("fact", count("500k"), f"{drawn(keys)} AS k, 1 AS quantity"),
        index("dim"),
        {"three rows a key, one of them live": query},
        Method("SET LOCAL work_mem = '32MB'"),
    )


def patterns(count: Count) -> Case:
    keys = count("1k")
    conditions = {
        "`ILIKE`": "title ILIKE '%fe%'",
        "`NOT ILIKE`": "title NOT ILIKE '%out of print%'",
        "a regular expression": "title !~* '(draft|copy|spare)[0-9]+'",
    }
    return Case(
        "patterns",
        table("dim", keys, "i AS k, 'Article ' || encode(sha256(int4send(i)), 'hex') AS title", "k")
        + table("fact", count("500k"), f"1 + i % {keys} AS k, 1 AS quantity"),
        index("dim", included="title"),
        {
            f"{name} on the inner table": f"SELECT sum(quantity) FROM fact JOIN dim USING (k) WHERE {condition}"
            for name, condition in conditions.items()
        },
    )


def costly_function(count: Count) -> Case:
    """The planner takes the operator to be as cheap as any, and to pass few rows."""
    keys = count("1k")
    query = "SELECT count(*) FROM fact JOIN dim USING (k) WHERE title ~? '[d-f]'"
    return Case(
        "costly_function",
        table("dim", keys, "i AS k, md5(i::text) AS title")
        + table("fact", 50 * keys, f"1 + i % {keys} AS k")
        + "CREATE OR REPLACE FUNCTION fits(title text, pattern text) RETURNS boolean STRICT STABLE COST 1"
        " LANGUAGE plpgsql AS 'BEGIN RETURN title ~* pattern; END';"
        "CREATE OPERATOR ~? (LEFTARG = text, RIGHTARG = text, FUNCTION = fits, RESTRICT = icregexeqsel)",
        index("dim", included="title"),
        {"a PL/pgSQL condition on the inner table": query},
    )


def snowflake(count: Count) -> Case:
    keys, notes = count("100k"), "repeat('-', 60) AS notes"
    query = (
        "SELECT sum(quantity) FROM fact JOIN buyers USING (buyer) JOIN towns USING (town)"
        " WHERE county = 'county 11'"
    )
    return Case(
        "snowflake",
        table("towns", keys, f"i AS town, 'county ' || i % 50 AS county, {notes}", "town")
        + table("buyers", keys, f"i AS buyer, 1 + i * 7907 % {keys} AS town, {notes}", "buyer")
        + table("fact", count("500k"), f"{drawn(keys)} AS buyer, 1 AS quantity"),
        index("towns", "town", "county, notes") + index("buyers", "buyer", "town, notes"),
        {"a snowflake, filtered at its far end": query},
    )


def many_partitions(count: Count) -> Case:
    width = max(count("20k") // PARTITION_COUNT, 1)
    keys = width * PARTITION_COUNT
    partitions = (
        f"CREATE TABLE {name}_{start} PARTITION OF {name} FOR VALUES FROM ({start}) TO ({start + width});"
        for start in range(0, keys, width)
        for name in ("dim", "fact")
    )
    query = "SELECT sum(octet_length(message) + weight) FROM fact JOIN dim USING (k)"
    return Case(
        "many_partitions",
        "CREATE TABLE dim (k int, weight int) PARTITION BY RANGE (k);"
        "CREATE TABLE fact (k int, message text) PARTITION BY RANGE (k);"
        f"{''.join(partitions)} INSERT INTO dim SELECT k, k FROM generate_series(0, {keys - 1}) k;"
        "INSERT INTO fact SELECT k, repeat('-', 1500) FROM dim, generate_series(1, 6) ORDER BY k",
        index("dim", included="weight"),
        {f"{PARTITION_COUNT} pairs of partitions, wide rows": query},
        Method(PARTITIONWISE),
    )


def all_cases(count: Count) -> list[Case]:
    makers = (repeated_keys, dead_versions, hot_history, history, patterns, costly_function, snowflake)
    return [make(count) for make in (*makers, many_partitions)]


def probe_afterwards(database: Database, workload: str, metric: str, case: Case, probe: str) -> None:
    """Records what the probe gives in a new backend, when the case's query has its answer but has not ended."""
    prepare(database, case)
    (query,) = case.queries.values()
    contenders: dict[str, list[str]] = {WITH_INDEX: our_indexes(database.session), NO_INDEX: []}
    for contender, indexes in contenders.items():
        with database.new_session() as session:
            session.run(f"SET search_path = {case.schema}, public; SET track_functions = pl")
            with session.rolled_back(f"{case.method.settings}; {keeping_only(session, indexes)}"):
                # Unless the answer is asked for, the planner drops the columns that go into it.
                figure, _ = session.run(f"SELECT {probe}, answer.* FROM ({query}) answer").split("|")
        database.record(workload, contender, metric, float(figure))


def awkward_joins(server: Database) -> None:
    count = server.plan.count
    with server.named("cases") as database:
        measure_cases(database, AWKWARD, all_cases(count))
        if database.plan.load_only or database.plan.queries:
            return
        calls = f"pg_stat_get_xact_function_calls('fits'::regproc) / {count('1k')}.0"
        probe_afterwards(database, CALLS, "calls for each inner row", costly_function(count), calls)
        private = r"substring(pg_read_file('/proc/self/status') FROM 'RssAnon:\s+(\d+)')::int / 1024.0"
        probe_afterwards(database, MEMORY, "private MB", many_partitions(count), private)


SECTION = Section(
    AWKWARD,
    """
Joins on which a probe for each outer row would lose: keys that repeat, rows that are dead or retired, and conditions
that are costly or leave few rows. They have up to 500,000 facts and 300,000 inner rows, and 4 MB of `work_mem`, or 32 MB
with three rows a key. The figures are [gains](#gains).
""",
    [
        Gains(AWKWARD, [WITHOUT, GAIN]),
        Table(CALLS, "How often the PL/pgSQL condition runs, with 50 facts for each inner row:"),
        Table(MEMORY, "The backend's memory at the end of the join of partitions:"),
    ],
)
FEATURE = Feature(
    AWKWARD,
    order=24,
    server_parts={"awkward_joins": awkward_joins},
    sections=[SECTION],
    targets=[
        *(
            at_least(name, AWKWARD, name, GAIN, FLOOR)
            for case in all_cases(lambda _: 1)
            for name in case.queries
        ),
        against(CALLS, Figure(CALLS, WITH_INDEX, "calls for each inner row"), Rule.AT_MOST, 2.5),
        against(MEMORY, Figure(MEMORY, WITH_INDEX, "private MB"), Rule.AS_LARGE, 1.5, NO_INDEX),
    ],
    loadable=["awkward_joins"],
)
