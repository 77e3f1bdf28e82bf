"""What the Star Schema, TPC-H and TPC-DS share: their indexes, their loop of queries and their summary."""

import re
import statistics
from collections.abc import Callable, Mapping, Sequence

from .gains import Method, at_least, measure_gains
from .plan import progress
from .results import Figure
from .server import Database, Session
from .tables import NO_NODE, nodes_of
from .targets import Target

KEYS, COVERING = "keys only", "covering"
VARIANTS = {"keys": KEYS, "covering": COVERING}
MEAN, WORST = "geometric mean", "the worst"
SUMMARY = (MEAN, WORST, NO_NODE)
WORK_MEM = "SET LOCAL work_mem = '64MB'"


def need_loaded(database: Database, schema: str, load: Callable[[Session], object]) -> None:
    """Loads in one transaction, and marks the schema once its tables are vacuumed too."""
    session = database.session
    if session.run(f"SELECT obj_description(to_regnamespace('{schema}'), 'pg_namespace')") == "loaded":
        return
    progress(f"Loading {schema} in {database.environment['PGDATABASE']}")
    listing = (
        "SELECT string_agg(oid::regclass::text, ', ') FROM pg_class"
        f" WHERE relnamespace = '{schema}'::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition"
    )
    session.run(f"BEGIN; CREATE SCHEMA IF NOT EXISTS {schema}; SET LOCAL search_path = {schema}, public")
    if leftovers := session.run(listing):
        session.run(f"DROP TABLE {leftovers}")
    load(session)
    session.run("COMMIT")
    session.run(f"VACUUM (FREEZE, ANALYZE) {session.run(listing)}; COMMENT ON SCHEMA {schema} IS 'loaded'")


def create_indexes(session: Session, queries: Mapping[str, str], variant: str) -> list[str]:
    """One on each primary key of one column.  A covering one includes the columns that any query names."""
    named = set(re.findall(r"\w+", " ".join(queries.values()).lower()))
    tables = session.run(
        "SELECT conrelid::regclass, min(attname) FILTER (WHERE attnum = conkey[1]),"
        " string_agg(attname, ' ' ORDER BY attnum) FILTER (WHERE attnum <> conkey[1])"
        " FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum > 0"
        " WHERE contype = 'p' AND cardinality(conkey) = 1 AND connamespace = 'public'::regnamespace GROUP BY 1"
    )
    indexes: list[str] = []
    for table, key, others in (line.split("|") for line in tables.splitlines()):
        included = [column for column in others.split() if variant == COVERING and column in named]
        indexes.append(f"{table}_{variant.split()[0]}")
        include = f"INCLUDE ({', '.join(included)})" if included else ""
        session.run(f"CREATE INDEX {indexes[-1]} ON {table} USING detmphf ({key}) {include}")
    return indexes


def measure_queries(
    database: Database,
    workload: str,
    queries: Mapping[str, str],
    variants: Mapping[str, Sequence[str]],
    method: Method,
) -> None:
    """The summary is recorded only if it covers every query."""
    database.prewarm_visible()
    names = database.plan.chosen_queries(queries)
    for name in names:
        measure_gains(database, workload, name, queries[name], variants, method)
    for variant in variants if names else ():
        gains, nodes = (
            [database.results.series[Figure(workload, name, metric)].median for name in names]
            for metric in (variant, nodes_of(variant))
        )
        summary = {MEAN: statistics.geometric_mean(gains), WORST: min(gains), NO_NODE: nodes.count(0)}
        progress(
            f"{workload}, {variant}: {', '.join(f'{row} {figure:.3g}' for row, figure in summary.items())}"
        )
        for row, figure in summary.items() if len(names) == len(queries) else ():
            database.record(workload, row, variant, figure)


def measure_suite(database: Database, workload: str, queries: Mapping[str, str], method: Method) -> None:
    """Leaves the indexes on the keys alone, for whoever looks at a kept database."""
    session = database.session
    indexes = {KEYS: create_indexes(session, queries, KEYS)}
    if database.plan.load_only:
        return
    wanted = [VARIANTS[name] for name in database.plan.variants or VARIANTS]
    if COVERING in wanted:
        indexes[COVERING] = create_indexes(session, queries, COVERING)
    measure_queries(database, workload, queries, {name: indexes[name] for name in wanted}, method)
    if COVERING in wanted:
        session.run(f"DROP INDEX {', '.join(indexes[COVERING])}")


def suite_targets(workload: str, mean: float, worst: float) -> list[Target]:
    return [
        at_least(f"{workload}, {row}", workload, row, variant, bound)
        for variant in VARIANTS.values()
        for row, bound in [(MEAN, mean), (WORST, worst)]
    ]
