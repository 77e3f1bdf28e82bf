"""Runs a query with detmphf indexes and without, in turns and in one database, and compares the rows.

Each turn is a transaction that drops the indexes which it should not see, and is
rolled back.  So the planner is left alone, and nothing is built twice.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from .plan import progress
from .results import Figure, format_number
from .server import Database, Session
from .tables import nodes_of
from .targets import Rule, Target

WITHOUT = "ms without"
# No query may run at less than this times its speed without the indexes.
FLOOR = 0.9

# A query is repeated until one side has run for so long, or so often.
ENOUGH_SECONDS, MOST_ROUNDS = 0.5, 15
# A loss may be one disturbed run, so it gets more rounds.  Both sides' best times can only improve.
DOUBTFUL_GAIN, DOUBTFUL_ROUNDS = 0.95, 4

Answer = tuple[str, ...]  # rows, sorted
# Runs a statement, and gives its rows and its seconds.
Clock = Callable[[Session, str], tuple[list[str], float]]


def cpu_time(session: Session, sql: str) -> tuple[list[str], float]:
    start = session.cpu_seconds()
    rows = session.send(f"{sql};")
    return rows, session.cpu_seconds() - start


def planning_time(session: Session, sql: str) -> tuple[list[str], float]:
    summary = session.run(f"EXPLAIN (SUMMARY, COSTS OFF) {sql}")
    return session.send(f"{sql};"), float(re.findall(r"Planning Time: ([\d.]+)", summary)[0]) / 1000


@dataclass(frozen=True)
class Method:
    settings: str = "SELECT"
    clock: Clock = cpu_time
    least_rounds: int = 3
    effect: str = ""  # for a statement that changes rows, a query that shows what it did
    tidy: str = ""  # run after each turn has been rolled back


def our_indexes(session: Session) -> list[str]:
    """The detmphf indexes on the search path, without those of partitions."""
    return session.run(
        "SELECT c.oid::regclass FROM pg_class c JOIN pg_am am ON am.oid = relam"
        " WHERE amname = 'detmphf' AND NOT relispartition AND pg_table_is_visible(c.oid) ORDER BY 1"
    ).splitlines()


def keeping_only(session: Session, indexes: Sequence[str]) -> str:
    """SQL that drops every other detmphf index."""
    others = [name for name in our_indexes(session) if name not in indexes]
    return f"DROP INDEX {', '.join(others)}" if others else "SELECT"


def differ_by_ties(session: Session, sql: str, answers: set[Answer], set_ups: Sequence[str]) -> bool:
    """Plans may rightly pick other rows among those that tie at a final LIMIT, but from the same whole answer."""
    unlimited, limits = re.subn(r"\bLIMIT \d+\s*$", "", sql, flags=re.IGNORECASE)
    if not limits or len({len(answer) for answer in answers}) > 1:
        return False
    wholes: set[Answer] = set()
    for set_up in set_ups:
        with session.rolled_back(set_up):
            wholes.add(tuple(sorted(session.send(f"{unlimited};"))))
    return len(wholes) == 1 and all({*answer} <= {*whole} for answer in answers for whole in wholes)


def is_settled(database: Database, method: Method, samples: Mapping[str, list[float]]) -> bool:
    rounds = len(samples[WITHOUT])
    if database.plan.fixed_rounds:
        return rounds >= database.plan.rounds
    if rounds < method.least_rounds:
        return False
    if rounds < MOST_ROUNDS and all(sum(times) < ENOUGH_SECONDS for times in samples.values()):
        return False
    worst_gain = min(samples[WITHOUT]) / max(min(times) for times in samples.values())
    return rounds >= DOUBTFUL_ROUNDS or worst_gain >= DOUBTFUL_GAIN


def measure_gains(
    database: Database,
    workload: str,
    name: str,
    sql: str,
    variants: Mapping[str, Sequence[str]],
    method: Method,
) -> None:
    """Records how many times as fast each variant's indexes make the query, and the nodes in its plan."""
    session = database.session
    sides: dict[str, Sequence[str]] = {WITHOUT: (), **variants}
    set_ups = {
        side: f"{method.settings}; {keeping_only(session, indexes)}" for side, indexes in sides.items()
    }
    samples: dict[str, list[float]] = {side: [] for side in sides}
    answers: dict[str, set[Answer]] = {side: set() for side in sides}
    nodes: dict[str, int] = {}
    while not is_settled(database, method, samples):
        for side, set_up in set_ups.items():
            with session.rolled_back(set_up):
                # This also refills the caches that dropping an index has emptied.
                nodes[side] = session.count_nodes(sql)
                rows, seconds = method.clock(session, sql)
                answers[side].add(tuple(sorted(session.send(f"{method.effect};") if method.effect else rows)))
            samples[side].append(seconds)
            session.run(method.tidy)

    if nodes[WITHOUT]:
        database.fault(f"{workload}, {name}: the plan without the indexes has a node of detmphf")
    without = min(samples[WITHOUT])
    database.record(workload, name, WITHOUT, 1000 * without)
    notes = [f"{format_number(1000 * without)} ms without"]
    for side in variants:
        if len(seen := answers[WITHOUT] | answers[side]) > 1:
            if differ_by_ties(session, sql, seen, [set_ups[WITHOUT], set_ups[side]]):
                notes.append("other rows at the LIMIT, and the same without it")
            else:
                database.fault(f"{workload}, {name}, {side}: the rows differ from those without the indexes")
        gain = without / min(samples[side])
        database.record(workload, name, side, gain)
        database.record(workload, name, nodes_of(side), nodes[side])
        notes.append(f"{side}: {gain:.2f}, {nodes[side]} of our nodes")
    progress(f"{workload}, {name}: {'; '.join(notes)}; best of {len(samples[WITHOUT])}")


def at_least(name: str, workload: str, row: str, metric: str, bound: float) -> Target:
    return Target(name, Figure(workload, row, metric), Rule.AT_LEAST, bound)
