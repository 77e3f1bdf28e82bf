"""The SQL parts that measure what a large dictionary costs a session, and a server with many sessions."""

import re
import shutil
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass

from .feature import Feature, Section
from .plan import OTHER
from .results import Figure
from .server import Database, Session, key, random_number, value
from .tables import Table
from .targets import Rule, Target, against, limit

FUNCTION, GET, PRIMARY_KEY = "lookup function", "detmphf_get", "primary key"
WAYS = (FUNCTION, GET)
SESSIONS = 50
KEEP_ANY_VALUE = "SET detmphf.cache_size = '2GB'"

# Pairs of two bigints take 16.3 bytes each.  These just fit in a lookup function.
LARGEST = "24M"

FIRST = "first lookup, ms"
PRIVATE = "private kB"
COPIES = f"copies in {SESSIONS} sessions"
RATE = "connections a second"
WARM = "10 million lookups, s"
VERY_FIRST = "very first lookup, ms for a million pairs"


@dataclass(frozen=True)
class Contender:
    database: Database
    lookup: str  # an expression, in which the key stands as {}
    pairs: int

    def check(self, number: str) -> str:
        """Gives 1 if the lookup of this pair is right, and otherwise fails."""
        return f"1 / ({self.lookup.format(key(number))} IS NOT DISTINCT FROM {value(number)})::int"

    def time_one_lookup(self, session: Session) -> float:
        number = str(self.pairs // 2)
        sought, answer = self.database.session.run(f"SELECT {key(number)}, {value(number)}").split("|")
        return 1000 * session.seconds(f"SELECT {self.lookup.format(f'({sought})::bigint')}", answer)


def workload_of(size: str) -> str:
    return f"Sharing, {size} pairs"


def need_contenders(database: Database, size: str) -> dict[str, Contender]:
    def pairs(count: int) -> str:
        return f"SELECT {key('i')} AS k, {value('i')} AS v FROM (SELECT generate_series(1, {count}) AS i) numbers"

    table, function = f"built.shared_{size}", f"built.shared_find_{size}"
    count = database.plan.count(size)
    if not database.exists(table):
        # A session of its own, so that none of those that stay holds a dictionary.
        with database.new_session() as session:
            session.run(
                f"CREATE TABLE {table} (d bytea); ALTER TABLE {table} ALTER d SET STORAGE EXTERNAL;"
                f"INSERT INTO {table} SELECT detmphf_dict_agg(k, v) FROM ({pairs(count)}) pairs;"
                f"SELECT detmphf_create_function('{function}', '{pairs(count)}')"
            )
            session.run(f"VACUUM {table}, pg_proc, pg_seclabel; CHECKPOINT")
    return {
        FUNCTION: Contender(database, f"{function}({{}})", count),
        GET: Contender(database, f"detmphf_get((SELECT d FROM {table}), {{}}, NULL::bigint)", count),
    }


def remove_copies(database: Database) -> None:
    data = database.session.run("SHOW data_directory")
    shutil.rmtree(f"{data}/base/pgsql_tmp/pgsql_tmp_detmphf", ignore_errors=True)


def kilobytes(session: Session, field: str) -> int:
    rollup = session.run("SELECT pg_read_file('/proc/self/smaps_rollup')")
    return int(re.findall(rf"^{field}:\s+(\d+) kB", rollup, re.MULTILINE)[0])


def very_first_lookup(database: Database, workload: str, contenders: dict[str, Contender]) -> None:
    for name in database.take_turns(f"{workload}: the very first lookup", [*contenders], rounds=7):
        contender = contenders[name]
        remove_copies(contender.database)
        with contender.database.new_session() as session:
            milliseconds = contender.time_one_lookup(session)
        database.record(workload, name, VERY_FIRST, milliseconds * 1e6 / contender.pairs)


def warm_lookups(database: Database, workload: str, contenders: dict[str, Contender]) -> None:
    queries: dict[str, tuple[Session, str, str]] = {}
    with ExitStack() as stack:
        for name, contender in contenders.items():
            number, facts = random_number("i", contender.pairs), f"sharing_facts_{contender.pairs}"
            contender.database.need_numbered(facts, database.rows, f"{key(number)} AS k")
            session = stack.enter_context(contender.database.new_session())
            session.run(KEEP_ANY_VALUE)
            query = f"SELECT bit_xor({contender.lookup.format('k')}) FROM {facts}"
            queries[name] = session, query, session.run(query)
        if len({answer for _, _, answer in queries.values()}) > 1:
            raise SystemExit(f"bench: the contenders of {workload} disagree")
        for name in database.take_turns(f"{workload}: a warm session", [*queries]):
            session, query, answer = queries[name]
            database.record(workload, name, WARM, session.seconds(query, answer))


def first_lookup(database: Database, workload: str, contenders: dict[str, Contender]) -> None:
    for contender in contenders.values():
        with contender.database.new_session() as session:
            contender.time_one_lookup(session)
    for name in database.take_turns(f"{workload}: a new session", [*contenders], rounds=25):
        with database.new_session() as session:
            database.record(workload, name, FIRST, contenders[name].time_one_lookup(session))

    # Apart, because reading the figure fills caches that the first lookup should find empty.
    for name in database.take_turns(f"{workload}: its memory", [*contenders], rounds=1):
        with database.new_session() as session:
            before = kilobytes(session, "Anonymous")
            contenders[name].time_one_lookup(session)
            database.record(workload, name, PRIVATE, kilobytes(session, "Anonymous") - before)


def many_sessions(database: Database, workload: str, contenders: dict[str, Contender], size: str) -> None:
    """What a dictionary adds to sessions that have run the same query on a primary key."""

    def run_everywhere(sessions: list[Session], contender: Contender) -> int:
        # Together the sessions read every page of the dictionary many times.
        for index, session in enumerate(sessions):
            number = random_number(f"i * {SESSIONS} + {index}", contender.pairs)
            count = 1 if contender is contenders[PRIMARY_KEY] else contender.pairs // 500 + 1
            session.run(
                f"SELECT sum({contender.check(number)}) FROM (SELECT generate_series(1, {count}) AS i) n"
            )
        return sum(kilobytes(session, "Pss") for session in sessions)

    one_copy = int(database.session.run(f"SELECT length(d) FROM built.shared_{size}")) / 1024
    for name in database.take_turns(f"{workload}: {SESSIONS} sessions", [*WAYS], rounds=1):
        # Who writes the copy also touches shared buffers, which would count as its memory.
        with database.new_session() as session:
            contenders[name].time_one_lookup(session)
        with ExitStack() as stack:
            sessions = [stack.enter_context(database.new_session()) for _ in range(SESSIONS)]
            for session in sessions:
                session.run(KEEP_ANY_VALUE)
            run_everywhere(sessions, contenders[PRIMARY_KEY])
            before = run_everywhere(sessions, contenders[PRIMARY_KEY])
            after = run_everywhere(sessions, contenders[name])
        database.record(workload, name, COPIES, (after - before) / one_copy)


def reconnecting(database: Database, workload: str, contenders: dict[str, Contender]) -> None:
    for name in database.take_turns(f"{workload}: pgbench", [*contenders], rounds=9):
        contender = contenders[name]
        script = f"\\set i random(1, {contender.pairs})\nSELECT {contender.check(':i')};\n"
        seconds = 2 if database.plan.scale == 1 else 1
        command = ["pgbench", "--no-vacuum", "--connect", f"--time={seconds}", "--file=-"]
        run = subprocess.run(command, input=script, capture_output=True, text=True, check=False)
        if run.returncode:
            raise SystemExit(f"bench: pgbench failed for {name}:\n{run.stderr}")
        database.record(workload, name, RATE, float(re.findall(r"tps = ([\d.]+)", run.stdout)[0]))


def measure(database: Database, size: str) -> None:
    workload = workload_of(size)
    database.need_pairs("pairs_bigint", database.pairs, "ALTER TABLE pairs_bigint ADD PRIMARY KEY (k)")
    database.prewarm("pairs_bigint_pkey")
    today = need_contenders(database, size)
    index = Contender(database, "(SELECT v FROM pairs_bigint WHERE k = {})", database.pairs)
    with_index = {**today, PRIMARY_KEY: index}
    first_lookup(database, workload, with_index)
    many_sessions(database, workload, with_index, size)
    reconnecting(database, workload, with_index)

    builds = dict(today)
    if other := database.other_build():
        builds.update({OTHER + way: contender for way, contender in need_contenders(other, size).items()})
    very_first_lookup(database, workload, builds)
    warm_lookups(database, workload, builds)


def sharing(database: Database) -> None:
    measure(database, "1M")


def sharing_largest(database: Database) -> None:
    measure(database, LARGEST)


def targets(size: str, way: str) -> list[Target]:
    workload, name = workload_of(size), f"{way}, {size} pairs"

    def ratio(what: str, metric: str, rule: Rule, bound: float, peer: str) -> Target:
        return against(f"{what}, {name}", Figure(workload, way, metric), rule, bound, peer)

    return [
        ratio("a new session's first lookup", FIRST, Rule.WITHIN, 2, PRIMARY_KEY),
        limit(f"a session's private memory, {name}", workload, way, PRIVATE, 2048),
        limit(f"memory of {SESSIONS} sessions, {name}", workload, way, COPIES, 1.5),
        ratio("a warm session", WARM, Rule.WITHIN, 1.1, OTHER + way),
        ratio("pgbench, reconnecting", RATE, Rule.AS_MANY, 0.9, PRIMARY_KEY),
        ratio("the very first lookup", VERY_FIRST, Rule.WITHIN, 1.5, OTHER + way),
    ]


MILLION = Section(
    "Sharing",
    """
A dictionary of 1 million `bigint` pairs, 16 MB. The *first lookup* is a new session's, planning included, once another
session has used the dictionary, and *private kB* is what it adds to the session. *Copies* is what the dictionary adds
to the proportional set size of 50 sessions, over its own size. `pgbench` makes a new connection for each lookup. The
*very first lookup* finds no shared copy, and writes one.
""",
    [Table(workload_of("1M"))],
)
AT_THE_LIMIT = Section(
    "Sharing the largest lookup function",
    """
The same, with as many pairs as fit in a lookup function. The primary key still has 1 million rows.
""",
    [Table(workload_of(LARGEST))],
)
FEATURE = Feature(
    "Sharing",
    order=50,
    server_parts={part.__name__: part for part in (sharing, sharing_largest)},
    sections=[MILLION, AT_THE_LIMIT],
    targets=[target for size in ("1M", LARGEST) for way in WAYS for target in targets(size, way)],
)
