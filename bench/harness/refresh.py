"""A refresh of a lookup column with a foreign key, as the table's partitions grow in number."""

from .feature import Feature, Section
from .results import Figure
from .server import Database, Session
from .tables import Grid
from .targets import Rule, Target

PARTITIONS = (500, 1000, 2000)
CONTENDER = "`detmphf_refresh_function`"


def workload(partitions: int) -> str:
    return f"Refresh, {partitions} partitions"


def megabytes(session: Session, field: str) -> float:
    """A figure of the backend's address space.  Shared memory is part of it from the start."""
    return (
        int(session.run(rf"SELECT substring(pg_read_file('/proc/self/status') FROM '{field}:\s*(\d+)')"))
        / 1024
    )


def for_each(session: Session, statement: str, first: int, last: int) -> None:
    """One transaction for each number, to stay within the lock table."""
    session.send(f"SELECT format('{statement}', i) FROM generate_series({first}, {last}) i \\gexec")


def refresh(database: Database) -> None:
    session = database.session
    session.run(
        """CREATE TABLE built.rates AS SELECT 1 AS k, 10 AS v;
        SELECT detmphf_create_function('built.rate', 'SELECT k, v FROM built.rates');
        CREATE TABLE built.allowed (v integer PRIMARY KEY);
        INSERT INTO built.allowed VALUES (10), (20);
        CREATE TABLE built.days (day integer, k integer,
            v integer GENERATED ALWAYS AS (built.rate(k)) STORED) PARTITION BY LIST (day)"""
    )
    made = 0
    for partitions in PARTITIONS:
        count = max(partitions // database.plan.scale, made + 1)
        for_each(
            session,
            "CREATE TABLE built.day_%1$s PARTITION OF built.days FOR VALUES IN (%1$s)",
            made + 1,
            count,
        )
        session.run(
            f"""INSERT INTO built.days SELECT generate_series({made + 1}, {count}), 1;
            ALTER TABLE built.days ADD CONSTRAINT to_allowed FOREIGN KEY (v) REFERENCES built.allowed"""
        )
        made = count
        for contender in database.take_turns(workload(partitions), [CONTENDER]):
            with database.new_session() as backend, backend.rolled_back("UPDATE built.rates SET v = 20"):
                before = megabytes(backend, "VmSize")
                seconds = backend.seconds("SELECT detmphf_refresh_function('built.rate(integer)')", "t")
                database.record(workload(partitions), contender, "s", seconds)
                database.record(workload(partitions), contender, "MB", megabytes(backend, "VmPeak") - before)
        session.run("ALTER TABLE built.days DROP CONSTRAINT to_allowed")
    for_each(session, "DROP TABLE built.day_%s", 1, made)


FEATURE = Feature(
    "Refresh",
    order=70,
    server_parts={"refresh": refresh},
    sections=[
        Section(
            "A refresh of many partitions",
            """
A new backend refreshes a function under a generated column with a foreign key. Each partition has one row, which
changes. The memory is what the backend adds at its peak.
""",
            [
                Grid(metric, {f"{count:,} partitions, {metric}": workload(count) for count in PARTITIONS})
                for metric in ("s", "MB")
            ],
        )
    ],
    # Four times the partitions: 4 is linear, and 16 quadratic.
    targets=[
        Target(
            f"refresh, {name} at 2,000 partitions",
            Figure(workload(2000), CONTENDER, metric),
            rule,
            5,
            (Figure(workload(500), CONTENDER, metric),),
        )
        for name, metric, rule in (("time", "s", Rule.WITHIN), ("memory", "MB", Rule.AS_LARGE))
    ],
)
