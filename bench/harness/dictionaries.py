"""The SQL parts that measure functions, sets, dictionaries and lookup functions."""

import re
import statistics
import subprocess

from .charts import Chart, Panel
from .feature import Feature, Section
from .results import Figure
from .server import Database, Session, key, new_session, random_number, value
from .tables import Grid, Table
from .targets import Rule, Target, against, limit

HASH_JOIN_ONLY = "SET LOCAL enable_mergejoin = off; SET LOCAL enable_nestloop = off"
WORK_MEM = {"hash join, 4MB": "4MB", "hash join, 1GB": "1GB"}


def need_dictionary(database: Database, kind: str) -> None:
    """Makes pairs_KIND, the table built.stored_KIND, and the lookup function built.find_KIND."""
    pairs = f"pairs_{kind}"
    add_key = f"ALTER TABLE {pairs} ADD PRIMARY KEY (k)"
    if kind == "bigint":
        database.need_pairs(pairs, database.pairs, add_key)
    else:
        columns = f"to_hex({key('i')}) AS k, to_hex({value('i')} >> (i % 32)::int) AS v"
        database.need_numbered(pairs, database.pairs, columns, add_key)
    database.need_table(
        f"built.stored_{kind}",
        f"SELECT detmphf_dict_agg(k, v) AS d, detmphf_set_agg(k) AS s FROM {pairs}",
        after=f"SELECT detmphf_create_function('built.find_{kind}', 'SELECT k, v FROM {pairs}')",
    )


def race(database: Database, workload: str, queries: dict[str, str], answer: str) -> None:
    session = database.session
    for contender in database.take_turns(workload, [*queries]):
        with session.rolled_back(
            f"{HASH_JOIN_ONLY}; SET LOCAL work_mem = '{WORK_MEM.get(contender, '4MB')}'"
        ):
            if contender in WORK_MEM:
                session.require_plan(queries[contender], "Hash Cond")
            database.record(workload, contender, "s", session.seconds(queries[contender], answer))


def dictionaries(database: Database) -> None:
    """A lookup for each row of a table, against the hash join that gives the same answer."""
    session = database.session
    number = random_number("i", database.pairs)
    for kind, fact, total in [
        ("bigint", key(number), "sum({})"),
        ("text", f"to_hex({key(number)})", "sum(octet_length({}))"),
    ]:
        need_dictionary(database, kind)
        facts, stored, workload = f"facts_{kind}", f"built.stored_{kind}", f"Dictionary, {kind}"
        database.need_numbered(facts, database.rows, f"{fact} AS k")
        joined = f"SELECT {total.format('v')} FROM {facts} JOIN pairs_{kind} USING (k)"
        get = total.format(f"detmphf_get({{}}, k, NULL::{kind})")
        queries = {
            "detmphf_get": f"SELECT {get.format(f'(SELECT d FROM {stored})')} FROM {facts}",
            "lookup function": f"SELECT {total.format(f'built.find_{kind}(k)')} FROM {facts}",
            **dict.fromkeys(WORK_MEM, joined),
        }
        # The lookup function gives the answer, and the joins must agree with it.  That loads its value too.
        race(database, workload, queries, session.run(queries["lookup function"]))
        for contender in database.take_turns(f"{workload}: the scan", ["the scan alone"], rounds=1):
            seconds = session.seconds(f"SELECT count(k) FROM {facts}", str(database.rows))
            database.record(workload, contender, "s", seconds)
        size = float(session.run(f"SELECT octet_length(d) FROM {stored}"))
        database.record(workload, "detmphf_get", "bytes a pair", size / database.pairs)

    count = "SELECT count(*) FROM facts_bigint WHERE"
    queries = {
        "detmphf_contains": f"{count} detmphf_contains((SELECT s FROM built.stored_bigint), k)",
        **dict.fromkeys(WORK_MEM, f"{count} k IN (SELECT k FROM pairs_bigint)"),
    }
    race(database, "Membership", queries, str(database.rows))


def lookup(database: Database) -> None:
    """The same 1,000 keys in a small and a large function, so that only the value's size differs."""
    session = database.session
    rows, workload = database.plan.count("3M"), "detmphf_lookup for each row"
    hot = min(1000, database.plan.count("100k"))
    database.need_numbered("hot_keys", rows, f"{key(random_number('i', hot))} AS k")

    queries: dict[str, tuple[str, str]] = {}
    answers: dict[str, str] = {}
    for size in ("100k", "10M"):
        table = f"built.function_{size}"
        database.need_numbered(table, database.plan.count(size), f"detmphf_agg({key('i')}) AS f")
        session.run(
            f"CREATE FUNCTION {table}() RETURNS bytea IMMUTABLE LANGUAGE plpgsql "
            f"AS 'BEGIN RETURN (SELECT f FROM {table}); END'"
        )
        answers[size] = session.run(
            f"SELECT sum(slot) FROM unnest(detmphf_lookup_many({table}(), ARRAY(TABLE hot_keys))) slot"
        )
        for form, argument, source in [
            ("constant", f"{table}()", "hot_keys"),
            ("sub-select", f"(SELECT f FROM {table})", "hot_keys"),
            ("TOASTed column", "f", f"{table}, hot_keys"),
        ]:
            queries[f"{form}, {size} keys"] = size, f"SELECT sum(detmphf_lookup({argument}, k)) FROM {source}"

    for contender in database.take_turns(workload, [*queries]):
        size, query = queries[contender]
        database.record(workload, contender, "ns a row", session.seconds(query, answers[size]) * 1e9 / rows)


def peak_private_bytes(session: Session) -> float:
    """The backend's peak resident memory, less the shared and mapped pages that it has touched."""
    status = session.run("SELECT pg_read_file('/proc/self/status')")
    kilobytes = {name: int(number) for name, number in re.findall(r"(\w+):\s+(\d+) kB", status)}
    return 1024.0 * (kilobytes["VmHWM"] - kilobytes["RssShmem"] - kilobytes["RssFile"])


def memory(database: Database) -> None:
    database.need_words()
    word_bytes = float(database.session.run("SELECT avg(octet_length(k)) FROM words"))
    builds = {
        "bigint": (f"(SELECT {key(f'generate_series(1, {database.rows}::bigint)')} AS k) keys", 0.0),
        "text": ("words", word_bytes),
    }
    workload = "Backend memory, detmphf_agg"
    for contender in database.take_turns(workload, [*builds], rounds=1):
        source, key_bytes = builds[contender]
        with new_session() as session:
            session.run("SELECT length(detmphf_agg(1))")
            before = peak_private_bytes(session)
            keys = float(session.run(f"SELECT (detmphf_info(detmphf_agg(k))).keys FROM {source}"))
            peak = (peak_private_bytes(session) - before) / keys
        database.record(workload, contender, "peak bytes a key", peak)
        database.record(workload, contender, "less the text", peak - key_bytes)

    pairs = "SELECT i, i::text AS v FROM generate_series(0, 999) i"
    database.need_table(
        "built.digits",
        f"SELECT detmphf_dict_agg(i, v) AS d FROM ({pairs}) pairs",
        after=f"SELECT detmphf_create_function('built.digits', '{pairs}')",
    )
    calls = {
        "detmphf_get": "detmphf_get((SELECT d FROM built.digits), k)",
        "lookup function": "built.digits(k)",
    }
    workload = "Backend memory, 1M and then 100M lookups in a statement"
    for contender in database.take_turns(workload, [*calls], rounds=1):
        peaks: list[float] = []
        with new_session() as session:
            for count in map(database.plan.count, ("1M", "100M")):
                source = f"(SELECT generate_series(1, {count}) % 1000 AS k) keys"
                session.seconds(f"SELECT count({calls[contender]}) FROM {source}", str(count))
                peaks.append(peak_private_bytes(session))
        database.record(workload, contender, "growth kB", max(peaks[1] - peaks[0], 0) / 1024)


def point_queries(database: Database) -> dict[str, str]:
    """Ways to get the value of one key, which stands as {}."""
    need_dictionary(database, "bigint")
    database.prewarm("pairs_bigint_pkey")
    queries = {
        "lookup function": "built.find_bigint({})",
        "detmphf_get": "(SELECT detmphf_get(d, {}, NULL::bigint) FROM built.stored_bigint)",
        "primary key": "(SELECT v FROM pairs_bigint WHERE k = {})",
    }
    for method in ("detmphf", "hash"):
        table = f"built.pairs_{method}"
        database.need_pairs(table, database.pairs, f"CREATE INDEX ON {table} USING {method} (k)")
        queries[f"{method} index"] = f"(SELECT v FROM {table} WHERE k = {{}})"
        database.session.require_plan(f"SELECT {queries[f'{method} index'].format(1)}", "Index")
    return queries


def pgbench(database: Database) -> None:
    queries = point_queries(database)
    workload = "pgbench, one client, prepared"
    for contender in database.take_turns(workload, [*queries], rounds=2):
        # A wrong answer divides by zero, which fails the run.
        found = queries[contender].format(key(":i"))
        script = f"\\set i random(1, {database.pairs})\n"
        script += f"SELECT 1 / ({found} IS NOT DISTINCT FROM {value(':i')})::int;\n"
        command = ["pgbench", "--no-vacuum", "--protocol=prepared", "--time=3", "--progress=1", "--file=-"]
        run = subprocess.run(command, input=script, capture_output=True, text=True, check=False)
        if run.returncode:
            raise SystemExit(f"bench: pgbench failed for {contender}:\n{run.stderr}")

        # The first second holds the backend's first lookup, which the part "cold" measures.
        rates = [float(rate) for rate in re.findall(r"s, ([\d.]+) tps", run.stderr)]
        database.record(workload, contender, "transactions a second", statistics.mean(rates[1:]))


def cold(database: Database) -> None:
    queries = point_queries(database)
    database.need_table("pairs_jsonb", "SELECT jsonb_object_agg(k, v) AS j FROM pairs_bigint")
    queries["jsonb"] = "(SELECT j ->> {}::text FROM pairs_jsonb)"
    workload = "One lookup in a new backend"
    answers = [database.session.run(f"SELECT {value(number)}") for number in "12"]
    for contender in database.take_turns(workload, [*queries], rounds=7):
        with new_session() as session:
            for number, metric, answer in zip("12", ("first ms", "second ms"), answers):
                seconds = session.seconds(f"SELECT {queries[contender].format(key(number))}", answer)
                database.record(workload, contender, metric, seconds * 1000)


def targets() -> list[Target]:
    joins = ("hash join, 4MB", "hash join, 1GB")
    ways = ("detmphf_get", "lookup function")
    rate = Figure("pgbench, one client, prepared", "lookup function", "transactions a second")
    flat = "Backend memory, 1M and then 100M lookups in a statement"
    memory = "Backend memory, detmphf_agg"
    return [
        *(
            against(f"{way}, {kind}", Figure(f"Dictionary, {kind}", way, "s"), Rule.AS_FAST, bound, *joins)
            for kind, bound in [("bigint", 3), ("text", 2)]
            for way in ways
        ),
        against("detmphf_contains", Figure("Membership", "detmphf_contains", "s"), Rule.AS_FAST, 2.5, *joins),
        against("pgbench, lookup function", rate, Rule.AS_MANY, 1, "primary key"),
        limit("size, bigint to bigint", "Dictionary, bigint", "detmphf_get", "bytes a pair", 16.5),
        *(limit(f"memory over 100M lookups, {way}", flat, way, "growth kB", 1024) for way in ways),
        limit("build memory in a backend, integers", memory, "bigint", "peak bytes a key", 24),
        limit("build memory in a backend, bytes a word", memory, "text", "less the text", 40),
        *(
            against(
                f"`detmphf_lookup`, {form}, 10M keys",
                Figure("detmphf_lookup for each row", f"{form}, 10M keys", "ns a row"),
                Rule.WITHIN,
                1.1,
                f"{form}, 100k keys",
            )
            for form in ("constant", "sub-select", "TOASTed column")
        ),
    ]


MANY_ROWS = Section(
    "Dictionaries",
    """
10 million rows each look up one of 1 million random pairs, by a function call. The hash joins give the same answer,
and are named by their `work_mem`. *Membership* is `detmphf_contains` against `IN (SELECT ...)`.
""",
    [
        Chart(
            "dictionaries",
            "10 million lookups in 1 million pairs",
            [Panel(f"{kind}, s", f"Dictionary, {kind}", "s") for kind in ("bigint", "text")],
        ),
        Grid(
            "s",
            {"bigint, s": "Dictionary, bigint", "text, s": "Dictionary, text", "membership, s": "Membership"},
        ),
    ],
)
ONE_ROW = Section(
    "One row at a time",
    "One key among 1 million `bigint` pairs.",
    [
        Table(
            "pgbench, one client, prepared",
            "Prepared queries from one `pgbench` client, after its first second:",
        ),
        Table(
            "One lookup in a new backend", "The first and second query of a new backend, planning included:"
        ),
    ],
)
FEATURE = Feature(
    "Dictionaries",
    order=40,
    server_parts={part.__name__: part for part in (dictionaries, pgbench, cold, lookup, memory)},
    sections=[MANY_ROWS, ONE_ROW],
    targets=targets(),
    on_request=["lookup", "memory"],
)
