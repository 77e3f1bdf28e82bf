"""What the indexes add to the time of planning a join of many tables."""

from .cases import GAIN, Case, index, measure_cases, table
from .feature import Feature, Section
from .gains import WITHOUT, Method, at_least, planning_time
from .server import Database
from .suite import WORK_MEM
from .tables import Gains

PLANNING = "Planning"
KEYS = 1000
# 10 is the most for which the planner tries every order.  Above that it searches at random.
STARS = (8, 10, 14, 20)


def star(facts: str, arms: int) -> str:
    """With commas, so that the planner orders all the tables at once."""
    numbers = range(arms)
    return (
        f"SELECT sum({' + '.join(f'v{n}' for n in numbers)}) FROM {facts}, {', '.join(f'dim{n}' for n in numbers)}"
        f" WHERE {' AND '.join(f'dim{n}.k = fact.k{n}' for n in numbers)}"
    )


def values(arms: int) -> str:
    rows = (f"({', '.join([str(row + 1)] * arms)})" for row in range(KEYS))
    return f"(VALUES {', '.join(rows)}) fact ({', '.join(f'k{n}' for n in range(arms))})"


ARMS = range(max(STARS))
CASE = Case(
    "planning",
    "".join(table(f"dim{n}", KEYS, f"i AS k, i AS v{n}", "k") for n in ARMS)
    + table("fact", 10 * KEYS, ", ".join(f"1 + (i + {n}) % {KEYS} AS k{n}" for n in ARMS)),
    "".join(index(f"dim{n}", included=f"v{n}") for n in ARMS),
    {
        **{f"a star of {arms} tables": star("fact", arms) for arms in STARS},
        "1,000 rows of `VALUES` and 10 tables": star(values(10), 10),
    },
    Method(WORK_MEM, planning_time, least_rounds=5),
)


def planning(server: Database) -> None:
    with server.named("cases") as database:
        measure_cases(database, PLANNING, [CASE])


SECTION = Section(
    PLANNING,
    """
The planning time that `EXPLAIN` reports, for facts joined to tables of 1,000 rows with a covering index each. The
figures are [gains](#gains), so 0.5 is twice the time.
""",
    [Gains(PLANNING, [WITHOUT, GAIN])],
)
FEATURE = Feature(
    PLANNING,
    order=25,
    server_parts={"planning": planning},
    sections=[SECTION],
    targets=[at_least(f"planning {name}", PLANNING, name, GAIN, 0.5) for name in CASE.queries],
    loadable=["planning"],
)
