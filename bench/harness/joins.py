"""Ordinary joins, with a detmphf index on the inner table and without.  The planner is left alone."""

import statistics
from typing import NamedTuple

from .charts import Chart, Panel
from .feature import Feature, Section
from .plan import progress
from .results import Figure
from .server import Database, key, random_number, value
from .tables import Grid, Table
from .targets import Rule, Target, against

OURS = "detmphf"
# Each contender's work_mem, and the ending of its inner tables' names.
CONTENDERS = {OURS: ("4MB", ""), "no index, 4MB": ("4MB", "_plain"), "no index, 1GB": ("1GB", "_plain")}
PEERS = [name for name in CONTENDERS if name != OURS]
AS_SHIPPED = "SET LOCAL max_parallel_workers_per_gather = 2; SET LOCAL jit = on"
NESTED_LOOP = "SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off"
SMALL_WORD_LIST = "/usr/share/dict/american-english-insane"

SWEEP = "Joins of every size"
SWEEP_SIZES = ["10", "1k", "100k", "10M"]
# A query is run for about this long at each point, so that short ones are run many times.
SWEEP_SECONDS = 1.0
SWEEP_MOST_RUNS = 300
# One run cannot tell a ratio below this from a tie.
CLOSE_RATIO, CLOSE_RUNS = 1.5, 5
# A quicker query gets an untimed run first, or it would pay for the caches that a slow contender emptied.
WARMED_SECONDS = 0.01


def need_inner(database: Database, name: str, query: str, before: str = "", vacuumed: bool = True) -> str:
    """Two equal tables with a primary key.  The one without _plain in its name also has the index."""
    session = database.session
    for table in (name, f"{name}_plain"):
        primary_key = f"ALTER TABLE {table} ADD PRIMARY KEY (k)"
        if vacuumed:
            database.need_table(table, query, before, primary_key)
        elif not database.exists(table):
            session.run(f"CREATE TABLE {table} AS {query}; {primary_key}; ANALYZE {table}")
        database.prewarm(f"{table}_pkey")
    if not database.exists(f"{name}_detmphf"):
        session.run(f"CREATE INDEX {name}_detmphf ON {name} USING detmphf (k) INCLUDE (v)")
    database.prewarm(f"{name}_detmphf")
    return name


def need_dimension(database: Database, size: str, vacuumed: bool = True) -> str:
    """The index holds v, and lacks w."""
    query = (
        f"SELECT {key('i')} AS k, {value('i')} >> 32 AS v, {value('i')} >> 33 AS w"
        f" FROM generate_series(1, {database.plan.count(size)}::bigint) i"
    )
    return need_inner(database, f"dim_{size}{'' if vacuumed else '_fresh'}".lower(), query, vacuumed=vacuumed)


def drawn_key(database: Database, size: str, number: str = "i", skewed: bool = False) -> str:
    """Skewed, the key with number n is drawn with a probability that falls as 1 / n."""
    count = database.plan.count(size)
    fraction = f"({random_number(number, 10**9)} - 1) / 1e9::float8"
    return key(f"floor(power({count} + 1, {fraction}))::bigint" if skewed else random_number(number, count))


def need_facts(database: Database, inner: str, rows: str = "10M", skewed: bool = False) -> str:
    name = f"fact_{rows}_{'skewed_' if skewed else ''}{inner}".lower()
    database.need_numbered(
        name, database.plan.count(rows), f"{drawn_key(database, inner, skewed=skewed)} AS k"
    )
    return name


class Join(NamedTuple):
    query: str  # with {0} after the name of each inner table
    settings: str = "SELECT"
    peer_settings: str = "SELECT"


def time_join(database: Database, join: Join, contender: str, answer: str) -> float:
    work_mem, ending = CONTENDERS[contender]
    settings = f"SET LOCAL work_mem = '{work_mem}'; {join.settings}"
    with database.session.rolled_back(settings if contender == OURS else f"{settings}; {join.peer_settings}"):
        return database.session.seconds(join.query.format(ending), answer)


def measure(database: Database, workload: str, join: Join) -> None:
    """The first run, which gives the answer that all must agree on, also takes the backend's page faults."""
    answer = database.session.run(join.query.format(""))
    for contender in database.take_turns(f"Join, {workload}", [*CONTENDERS]):
        database.record(f"Join, {workload}", contender, "s", time_join(database, join, contender, answer))


def total(facts: str, inner: str, column: str = "v") -> str:
    return f"SELECT sum({column}) FROM {facts} JOIN {inner}{{0}} USING (k)"


def joins(database: Database) -> None:
    for size in database.plan.sizes or ["1k", "100k", "1M", "10M"]:
        measure(
            database,
            f"{size} inner rows",
            Join(total(need_facts(database, size), need_dimension(database, size))),
        )
    if database.plan.sizes:
        return

    facts, inner = need_facts(database, "1M"), need_dimension(database, "1M")
    measure(database, "as shipped", Join(total(facts, inner), AS_SHIPPED))
    measure(database, "not vacuumed", Join(total(facts, need_dimension(database, "1M", vacuumed=False))))
    query = total(need_facts(database, "10M", rows="1M"), need_dimension(database, "10M"))
    measure(database, "nested loop", Join(query, peer_settings=NESTED_LOOP))

    # Half of these keys are absent.
    facts = need_facts(database, "2M")
    for workload, test in (("semi", "EXISTS"), ("anti", "NOT EXISTS")):
        query = f"SELECT count(*) FROM {facts} f WHERE {test} (SELECT FROM {inner}{{0}} d WHERE d.k = f.k)"
        measure(database, workload, Join(query))


def join_shapes(database: Database) -> None:
    sizes = dict(zip("abc", ["1k", "100k", "1M"]))
    columns = (
        f"{drawn_key(database, size, f'3 * i + {at}')} AS {name}"
        for at, (name, size) in enumerate(sizes.items())
    )
    database.need_numbered("fact_star", database.rows, ", ".join(columns))
    arms = (
        f"JOIN {need_dimension(database, size)}{{0}} {name} ON {name}.k = f.{name}"
        for name, size in sizes.items()
    )
    measure(database, "star", Join(f"SELECT sum(a.v + b.v + c.v) FROM fact_star f {' '.join(arms)}"))

    texts = "md5(i::text) AS a, 'order ' || i AS b, left(md5((-i)::text), 5 + (i % 20)::int) AS c"
    database.need_numbered("fact_wide", database.rows, f"{drawn_key(database, '1M')} AS k, {texts}")
    query = f"SELECT sum(v), count(a), count(b), count(c) FROM fact_wide JOIN {need_dimension(database, '1M')}{{0}} USING (k)"
    measure(database, "wide", Join(query))

    load = f"CREATE TEMP TABLE lines (k text) ON COMMIT DROP;\n\\copy lines FROM '{SMALL_WORD_LIST}'\n"
    query = f"SELECT k, row_number() OVER () AS v FROM lines LIMIT {database.plan.count('1M')}"
    need_inner(database, "dim_words", query, load)
    shuffled = f"SELECT k FROM dim_words, generate_series(0, 7) n ORDER BY {key('8 * v + n')}"
    database.need_table("fact_words", shuffled)
    measure(database, "words", Join("SELECT sum(v) FROM fact_words LEFT JOIN dim_words{0} USING (k)"))


def speedup(database: Database, join: Join) -> float:
    """Against the better peer, by the medians of runs in turn."""
    answer = database.session.run(join.query.format(""))
    samples: dict[str, list[float]] = {name: [] for name in CONTENDERS}
    for runs in range(1, SWEEP_MOST_RUNS + 1):
        for name, taken in samples.items():
            if taken and taken[-1] < WARMED_SECONDS:
                time_join(database, join, name, answer)
            taken.append(time_join(database, join, name, answer))
        ratio = min(statistics.median(samples[name]) for name in PEERS) / statistics.median(samples[OURS])
        long_enough = max(sum(taken) for taken in samples.values()) >= SWEEP_SECONDS / database.plan.scale
        if long_enough and (ratio >= CLOSE_RATIO or runs >= CLOSE_RUNS):
            break
    return ratio


def join_sweep(database: Database) -> None:
    sizes = database.plan.sizes or SWEEP_SIZES
    for kind in ("covered", "skewed", "uncovered", "LIMIT 10"):
        for size in sizes:
            progress(f"{SWEEP}: {kind}, {size} inner rows")
            inner = need_dimension(database, size)
            for rows in sizes:
                facts = need_facts(database, size, rows, skewed=kind == "skewed")
                query = total(facts, inner, "w" if kind == "uncovered" else "v")
                if kind == "LIMIT 10":
                    query = (
                        f"SELECT count(v) FROM (SELECT v FROM {facts} JOIN {inner}{{0}} USING (k) LIMIT 10) l"
                    )
                ratio = speedup(database, Join(query))
                database.record(SWEEP, f"{kind}, {size} inner rows", f"{rows} outer rows", ratio)

    # A run of some sizes adds to the points that are stored.
    points = [series.median for at, series in database.results.series.items() if at.workload == SWEEP]
    database.record(f"{SWEEP}, the worst", OURS, "times as fast", min(points))


def targets() -> list[Target]:
    bounds = {
        "1M inner rows": 3.5,
        "10M inner rows": 3.5,
        "100k inner rows": 2.5,
        "words": 2.5,
        "wide": 2.5,
        "star": 4,
        "semi": 3.5,
        "anti": 3.5,
        "as shipped": 3,
        "not vacuumed": 2,
        "nested loop": 4,
    }
    worst = Figure(f"{SWEEP}, the worst", OURS, "times as fast")
    return [
        *(
            against(f"join, {name}", Figure(f"Join, {name}", OURS, "s"), Rule.AS_FAST, bound, *PEERS)
            for name, bound in bounds.items()
        ),
        Target("join, the worst point of the sweep", worst, Rule.AT_LEAST, 0.9),
    ]


def seconds(caption: str, *workloads: str) -> Grid:
    return Grid("s", {name: f"Join, {name}" for name in workloads}, caption)


LARGE = Section(
    "Joins",
    """
`SELECT sum(v) FROM fact JOIN dim USING (k)`, where each of 10 million rows has one of the inner table's random
`bigint` keys. The inner table has a primary key, and for detmphf also an index on `k` with `INCLUDE (v)`. The planner is
left alone. detmphf has 4 MB of `work_mem`, and the same query without its index has 4 MB or 1 GB.

Unless a heading says otherwise, the inner table has 1 million rows. *Star* joins the three smaller tables at once.
*Words* left-joins eight shuffled copies of 663,473 English words to their numbers. *Wide* carries three text columns
through the join. In *semi* and *anti* half of the keys are absent. *As shipped* has two parallel workers and JIT.
*Nested loop* takes 1 million rows into 10 million, and makes the peers probe the primary key.
""",
    [
        Chart(
            "joins",
            "Joining 10 million rows",
            [
                Panel(f"{size} inner rows, s", f"Join, {size} inner rows", "s")
                for size in ("100k", "1M", "10M")
            ],
        ),
        seconds("Seconds, by size:", *(f"{size} inner rows" for size in ("1k", "100k", "1M", "10M"))),
        seconds("Seconds, by shape:", "star", "words", "wide", "semi", "anti"),
        seconds("Seconds, in other conditions:", "as shipped", "not vacuumed", "nested loop"),
    ],
)
EVERY_SIZE = Section(
    SWEEP,
    """
How many times as fast the same query is with the index as without, planning included, against the better `work_mem`.
*Skewed* keys are drawn by a power law, and *uncovered* sums a column that the index lacks. Each figure is a ratio of
medians over a second or 300 runs, and over at least 5 runs where it is below 1.5. Every contender runs a query of
under 10 ms twice in each turn, and the second is timed.
""",
    [Table(SWEEP)],
)
FEATURE = Feature(
    "Joins",
    order=20,
    server_parts={part.__name__: part for part in (joins, join_shapes, join_sweep)},
    sections=[LARGE, EVERY_SIZE],
    targets=targets(),
)
