"""Ordinary joins, with a detmphf index on the inner table and without.  The planner is left alone."""

import statistics
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from .charts import Chart, Panel
from .feature import Feature, Section
from .plan import OTHER, progress
from .results import Figure
from .server import Database, key, random_number, value
from .tables import Gains, Grid, nodes_of
from .targets import Rule, Target, against

OURS = "detmphf"
# Each contender's work_mem, and the ending of its inner tables' names.
CONTENDERS = {OURS: ("4MB", ""), "no index, 4MB": ("4MB", "_plain"), "no index, 1GB": ("1GB", "_plain")}
PEERS = [name for name in CONTENDERS if name != OURS]
AS_SHIPPED = "SET LOCAL max_parallel_workers_per_gather = 2; SET LOCAL jit = on"
NESTED_LOOP = "SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off"
SMALL_WORD_LIST = "/usr/share/dict/american-english-insane"
# A contender sits out the later of these rounds once it has had so many seconds.
ROUNDS, ROUNDS_SECONDS = 5, 5.0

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
    peer_node: str = ""  # what the peers' plans must have

    def settings_of(self, contender: str) -> str:
        common = f"SET LOCAL work_mem = '{CONTENDERS[contender][0]}'; {self.settings}"
        return common if contender == OURS else f"{common}; {self.peer_settings}"

    def query_of(self, contender: str) -> str:
        return self.query.format(CONTENDERS[contender][1])


def time_join(database: Database, join: Join, contender: str, answer: str) -> float:
    with database.session.rolled_back(join.settings_of(contender)):
        return database.session.seconds(join.query_of(contender), answer)


def check_plans(database: Database, join: Join) -> int:
    """Makes sure that the peers run what they stand for, and counts the nodes of detmphf in its own plan."""
    session = database.session
    for peer in PEERS:
        with session.rolled_back(join.settings_of(peer)):
            session.require_plan(join.query_of(peer), join.peer_node)
            if session.count_nodes(join.query_of(peer)):
                database.fault(f"the plan of {join.query_of(peer)} has a node of detmphf")
    with session.rolled_back(join.settings_of(OURS)):
        return session.count_nodes(join.query_of(OURS))


def measure(database: Database, name: str, prepare: Callable[[Database], Join]) -> None:
    """The first run, which gives the answer that all must agree on, also takes the backend's page faults."""
    workload, join = f"Join, {name}", prepare(database)
    servers = dict.fromkeys(CONTENDERS, database)
    if other := database.other_build():
        prepare(other)
        servers[OTHER + OURS] = other
    if database.plan.load_only:
        return
    nodes = check_plans(database, join)
    database.record(workload, OURS, "nodes", nodes)
    answer = database.session.run(join.query_of(OURS))
    if other:
        database.record(workload, OTHER + OURS, "nodes", check_plans(other, join))
        time_join(other, join, OURS, answer)
    for contender in database.take_turns(
        f"{workload}: {nodes} of our nodes", [*servers], ROUNDS, ROUNDS_SECONDS
    ):
        seconds = time_join(servers[contender], join, contender.removeprefix(OTHER), answer)
        database.record(workload, contender, "s", seconds)
        progress(f"  {contender}: {seconds:.2f} s")


def total(facts: str, inner: str, column: str = "v") -> str:
    return f"SELECT sum({column}) FROM {facts} JOIN {inner}{{0}} USING (k)"


def by_size(size: str, database: Database, vacuumed: bool = True) -> Join:
    return Join(total(need_facts(database, size), need_dimension(database, size, vacuumed)))


def nested_loop(database: Database) -> Join:
    query = total(need_facts(database, "10M", rows="1M"), need_dimension(database, "10M"))
    return Join(query, peer_settings=NESTED_LOOP, peer_node="Nested Loop")


def existence(test: str, database: Database) -> Join:
    """Half of the keys are absent."""
    facts, inner = need_facts(database, "2M"), need_dimension(database, "1M")
    return Join(f"SELECT count(*) FROM {facts} f WHERE {test} (SELECT FROM {inner}{{0}} d WHERE d.k = f.k)")


def star(database: Database) -> Join:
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
    return Join(f"SELECT sum(a.v + b.v + c.v) FROM fact_star f {' '.join(arms)}")


def wide(database: Database) -> Join:
    texts = "md5(i::text) AS a, 'order ' || i AS b, left(md5((-i)::text), 5 + (i % 20)::int) AS c"
    database.need_numbered("fact_wide", database.rows, f"{drawn_key(database, '1M')} AS k, {texts}")
    inner = need_dimension(database, "1M")
    return Join(f"SELECT sum(v), count(a), count(b), count(c) FROM fact_wide JOIN {inner}{{0}} USING (k)")


def words(database: Database) -> Join:
    load = f"CREATE TEMP TABLE lines (k text) ON COMMIT DROP;\n\\copy lines FROM '{SMALL_WORD_LIST}'\n"
    query = f"SELECT k, row_number() OVER () AS v FROM lines LIMIT {database.plan.count('1M')}"
    need_inner(database, "dim_words", query, load)
    shuffled = f"SELECT k FROM dim_words, generate_series(0, 7) n ORDER BY {key('8 * v + n')}"
    database.need_table("fact_words", shuffled)
    return Join("SELECT sum(v) FROM fact_words LEFT JOIN dim_words{0} USING (k)")


SIZES = ["1k", "100k", "1M", "10M"]
OTHER_JOINS: Mapping[str, Callable[[Database], Join]] = {
    "as shipped": lambda database: by_size("1M", database)._replace(settings=AS_SHIPPED),
    "not vacuumed": partial(by_size, "1M", vacuumed=False),
    "semi": partial(existence, "EXISTS"),
    "anti": partial(existence, "NOT EXISTS"),
    "star": star,
    "wide": wide,
    "words": words,
    "nested loop": nested_loop,
}


def joins(database: Database) -> None:
    sizes = database.plan.sizes
    workloads: dict[str, Callable[[Database], Join]] = {
        **{f"{size} inner rows": partial(by_size, size) for size in sizes or SIZES},
        **({} if sizes else OTHER_JOINS),
    }
    for name in database.plan.chosen_queries(workloads):
        measure(database, name, workloads[name])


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


def measure_point(database: Database, row: str, column: str, join: Join) -> None:
    nodes, ratio = check_plans(database, join), speedup(database, join)
    database.record(SWEEP, row, column, ratio)
    database.record(SWEEP, row, nodes_of(column), nodes)
    progress(f"{SWEEP}: {row}, {column}: {ratio:.2f}×, {nodes} of our nodes")


def join_sweep(database: Database) -> None:
    sizes = database.plan.sizes or SWEEP_SIZES
    for kind in ("covered", "skewed", "uncovered", "LIMIT 10"):
        for size in sizes:
            inner = need_dimension(database, size)
            for rows in sizes:
                facts = need_facts(database, size, rows, skewed=kind == "skewed")
                query = total(facts, inner, "w" if kind == "uncovered" else "v")
                if kind == "LIMIT 10":
                    query = (
                        f"SELECT count(v) FROM (SELECT v FROM {facts} JOIN {inner}{{0}} USING (k) LIMIT 10) l"
                    )
                if not database.plan.load_only:
                    measure_point(database, f"{kind}, {size} inner rows", f"{rows} outer rows", Join(query))

    # A run of some sizes adds to the points that are stored.
    points = [
        series.median
        for at, series in database.results.series.items()
        if at.workload == SWEEP and not at.metric.startswith(nodes_of(""))
    ]
    if not database.plan.load_only:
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
    names = [*(f"{size} inner rows" for size in SIZES), *OTHER_JOINS]
    times = {name: Figure(f"Join, {name}", OURS, "s") for name in names}
    return [
        *(
            Target(
                f"join, {name}, its plan",
                ours._replace(metric="nodes"),
                Rule.AT_LEAST,
                3 if name == "star" else 1,
            )
            for name, ours in times.items()
        ),
        *(
            against(f"join, {name}, against the other build", ours, Rule.WITHIN, 1, OTHER + OURS)
            for name, ours in times.items()
        ),
        *(
            against(f"join, {name}", times[name], Rule.AS_FAST, bound, *PEERS)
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
        seconds("Seconds, by size:", *(f"{size} inner rows" for size in SIZES)),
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
under 10 ms twice in each turn, and the second is timed. A dagger marks a plan with no node of detmphf.
""",
    [Gains(SWEEP, [f"{rows} outer rows" for rows in SWEEP_SIZES])],
)
FEATURE = Feature(
    "Joins",
    order=20,
    server_parts={part.__name__: part for part in (joins, join_sweep)},
    sections=[LARGE, EVERY_SIZE],
    targets=targets(),
    loadable=["joins", "join_sweep"],
)
