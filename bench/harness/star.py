"""The thirteen queries of the Star Schema Benchmark, in several conditions."""

import math

from .feature import Feature, Section
from .gains import FLOOR, WITHOUT, Method, at_least, keeping_only, our_indexes
from .plan import ROOT, progress
from .results import Figure
from .server import Database, Session
from .suite import COVERING, KEYS, MEAN, SUMMARY, WORK_MEM, WORST
from .suite import create_indexes, measure_queries, measure_suite, need_loaded, suite_targets
from .tables import NO_NODE, Gains
from .targets import Rule, Target, limit

STAR = "Star Schema"
SMALL_BUFFERS = f"{STAR} with small buffers"
AS_SHIPPED = f"{STAR} with workers and JIT"
PARTITIONS = f"{STAR} in partitions"
ADVICE = f"{STAR} by advice"
ADVISED = "advised"
PARTITION_COUNT = 12
METHOD = Method(WORK_MEM, least_rounds=2)

JOINS = {
    "c": "JOIN customer ON c_custkey = lo_custkey",
    "s": "JOIN supplier ON s_suppkey = lo_suppkey",
    "p": "JOIN part ON p_partkey = lo_partkey",
    "d": "JOIN date ON d_datekey = lo_orderdate",
}


def report(total: str, dimensions: str, conditions: str, groups: str = "", order: str = "") -> str:
    lines = [
        f"SELECT {groups + ', ' if groups else ''}sum({total}) AS total",
        f"FROM lineorder {' '.join(JOINS[letter] for letter in dimensions)}",
        f"WHERE {conditions}",
    ]
    return "\n".join(lines + ([f"GROUP BY {groups} ORDER BY {order or groups}"] if groups else []))


def discounts(period: str, least_discount: int, quantity: str) -> str:
    discount = f"lo_discount BETWEEN {least_discount} AND {least_discount + 2}"
    return report("lo_discount * lo_extendedprice::bigint", "d", f"{period} AND {discount} AND {quantity}")


def brands(parts: str, region: str) -> str:
    return report("lo_revenue", "dps", f"{parts} AND s_region = '{region}'", "d_year, p_brand1")


def trade(level: str, place: str, period: str = "d_year BETWEEN 1992 AND 1997") -> str:
    """Both the customer and the supplier are in that place."""
    conditions = f"c_{place} AND s_{place} AND {period}"
    return report("lo_revenue", "csd", conditions, f"c_{level}, s_{level}, d_year", "d_year, total DESC")


def profit(groups: str, *conditions: str) -> str:
    everything = " AND ".join(["c_region = 'AMERICA'", *conditions])
    return report("lo_revenue - lo_supplycost", "dcsp", everything, f"d_year, {groups}")


MIDDLING = "lo_quantity BETWEEN 26 AND 35"
TWO_CITIES = "city IN ('UNITED KI1', 'UNITED KI5')"
TWO_MAKERS = "s_region = 'AMERICA' AND p_mfgr IN ('MFGR#1', 'MFGR#2')"
TWO_YEARS = "d_year IN (1997, 1998)"
QUERIES = {
    "1.1": discounts("d_year = 1993", 1, "lo_quantity < 25"),
    "1.2": discounts("d_yearmonthnum = 199401", 4, MIDDLING),
    "1.3": discounts("d_year = 1994 AND d_weeknuminyear = 6", 5, MIDDLING),
    "2.1": brands("p_category = 'MFGR#12'", "AMERICA"),
    "2.2": brands("p_brand1 BETWEEN 'MFGR#2221' AND 'MFGR#2228'", "ASIA"),
    "2.3": brands("p_brand1 = 'MFGR#2239'", "EUROPE"),
    "3.1": trade("nation", "region = 'ASIA'"),
    "3.2": trade("city", "nation = 'UNITED STATES'"),
    "3.3": trade("city", TWO_CITIES),
    "3.4": trade("city", TWO_CITIES, "d_yearmonth = 'Dec1997'"),
    "4.1": profit("c_nation", TWO_MAKERS),
    "4.2": profit("s_nation, p_category", TWO_MAKERS, TWO_YEARS),
    "4.3": profit("s_city, p_brand1", "s_nation = 'UNITED STATES'", "p_category = 'MFGR#14'", TWO_YEARS),
}


def need_tables(database: Database) -> None:
    """In a small run the dimensions shrink less than the facts, or no row would pass their conditions."""
    scale = database.plan.scale
    sizes = {"customers": 30_000, "suppliers": 2_000, "parts": 200_000}
    sizes = {name: max(size // math.isqrt(scale), 1) for name, size in sizes.items()}
    variables = [f"\\set {name} {size}\n" for name, size in {**sizes, "sales": 6_000_000 // scale}.items()]
    script = "".join(variables) + (ROOT / "bench/star/tables.sql").read_text()
    need_loaded(database, "public", lambda session: session.send(script))


def partition_facts(session: Session) -> None:
    """By date, into equal stretches of the days that have orders."""
    fractions = [number / PARTITION_COUNT for number in range(1, PARTITION_COUNT)]
    days = session.run(
        f"SELECT unnest(percentile_disc(ARRAY{fractions}) WITHIN GROUP (ORDER BY d_datekey))"
        " FROM date WHERE d_datekey <= (SELECT max(lo_orderdate) FROM public.lineorder)"
    )
    bounds = ["MINVALUE", *days.splitlines(), "MAXVALUE"]
    session.run("CREATE TABLE lineorder (LIKE public.lineorder) PARTITION BY RANGE (lo_orderdate)")
    for number, (start, end) in enumerate(zip(bounds, bounds[1:])):
        session.run(
            f"CREATE TABLE lineorder_{number} PARTITION OF lineorder FOR VALUES FROM ({start}) TO ({end})"
        )
    session.run("INSERT INTO lineorder TABLE public.lineorder")


def measure(server: Database, workload: str, method: Method) -> None:
    with server.named("star") as database:
        need_tables(database)
        if workload == PARTITIONS:
            need_loaded(database, "partitioned", partition_facts)
            database.session.run("SET search_path = partitioned, public")
        measure_suite(database, workload, QUERIES, method)


def star(server: Database) -> None:
    measure(server, STAR, METHOD)


def star_small_buffers(server: Database) -> None:
    measure(server, SMALL_BUFFERS, METHOD)


def star_as_shipped(server: Database) -> None:
    """The backend's CPU time would leave out its workers'."""
    settings = f"{WORK_MEM}; SET LOCAL max_parallel_workers_per_gather = 2; SET LOCAL jit = on"
    measure(server, AS_SHIPPED, Method(settings, Session.timed, METHOD.least_rounds))


def star_partitions(server: Database) -> None:
    measure(server, PARTITIONS, METHOD)


def follow_advice(session: Session) -> None:
    for name, sql in QUERIES.items():
        with session.rolled_back(WORK_MEM):
            commands = session.run(f"SELECT command FROM detmphf_advise($${sql}$$) WHERE command IS NOT NULL")
        for command in dict.fromkeys(commands.splitlines()):
            progress(f"The advice for {name}: {command}")
            session.run(command)


def star_advice(server: Database) -> None:
    with server.named("star") as database:
        session = database.session
        if not session.run("SELECT to_regprocedure('detmphf_advise(text)')"):
            progress(f"skipped: this build has no detmphf_advise, which {ADVICE} needs")
            return
        need_tables(database)
        follow_advice(session)
        variants = {ADVISED: our_indexes(session)}
        variants[KEYS] = create_indexes(session, QUERIES, KEYS)
        measure_queries(database, ADVICE, QUERIES, variants, METHOD)
        session.run(keeping_only(session, variants[KEYS]))


def targets() -> list[Target]:
    bounds = {
        STAR: (3.5, 2.0),
        SMALL_BUFFERS: (2.3, FLOOR),
        AS_SHIPPED: (2.5, FLOOR),
        PARTITIONS: (2.5, FLOOR),
    }
    listed: list[Target] = []
    for workload, (mean, worst) in bounds.items():
        listed += suite_targets(workload, mean, worst)
        listed += [limit(f"{workload}, {NO_NODE}", workload, NO_NODE, name, 0) for name in (KEYS, COVERING)]
    advised = Figure(ADVICE, MEAN, ADVISED)
    return [
        *listed,
        Target(f"{ADVICE}, against keys only", advised, Rule.AT_LEAST, 0.9, (advised._replace(metric=KEYS),)),
        at_least(f"{ADVICE}, {MEAN}", *advised, 3.15),
        at_least(f"{ADVICE}, {WORST}", ADVICE, WORST, ADVISED, FLOOR),
    ]


def condition(workload: str, text: str) -> Section:
    return Section(workload, text, [Gains(workload, [KEYS, COVERING], SUMMARY)])


SECTIONS = [
    Section(
        STAR,
        """
The thirteen queries of the Star Schema Benchmark, on generated tables of its shape at scale 1: 6 million facts and four
dimensions. The figures are [gains](#gains).
""",
        [Gains(STAR, [WITHOUT, KEYS, COVERING])],
    ),
    condition(
        SMALL_BUFFERS, "The same with 128 MB of `shared_buffers`, so the facts come from the kernel's cache."
    ),
    condition(
        AS_SHIPPED, "The same with two parallel workers and JIT, as PostgreSQL ships, by the elapsed time."
    ),
    condition(PARTITIONS, f"The same with the facts in {PARTITION_COUNT} partitions by date."),
    Section(
        ADVICE,
        "The same tables with no detmphf index, after running what `detmphf_advise` says for each query.",
        [Gains(ADVICE, [ADVISED, KEYS], SUMMARY)],
    ),
]
PARTS = (star, star_as_shipped, star_partitions, star_advice, star_small_buffers)
FEATURE = Feature(
    STAR,
    order=2,
    server_parts={part.__name__: part for part in PARTS},
    sections=SECTIONS,
    targets=targets(),
    settings={"star_small_buffers": {"shared_buffers": "128MB"}},
    loadable=["star", "star_partitions"],
)
