"""The SQL parts that measure the index against a B-tree and a hash index."""

from typing import NamedTuple

from .server import Database, Part, key, new_session, random_number, value

PROBE_SLICES = 3
NO_OTHER_METHODS = "; ".join(
    f"SET LOCAL enable_{method} = off" for method in ("hashjoin", "mergejoin", "memoize", "bitmapscan")
)
NESTED_LOOP_ONLY = f"{NO_OTHER_METHODS}; SET LOCAL detmphf.enable_join = off"


class Index(NamedTuple):
    suffix: str
    definition: str
    holds: str  # the column that an index-only probe reads, if there is such a probe


INDEXES = {
    "detmphf": Index("detmphf", "detmphf (k)", "k"),
    "detmphf INCLUDE": Index("detmphf_include", "detmphf (k) INCLUDE (v)", "v"),
    "detmphf store_keys=off": Index("detmphf_keyless", "detmphf (k) WITH (store_keys = off)", ""),
    "B-tree": Index("btree", "btree (k)", "k"),
    "B-tree INCLUDE": Index("btree_include", "btree (k) INCLUDE (v)", "v"),
    "hash": Index("hash", "hash (k)", ""),
}


def index_name(table: str, contender: str) -> str:
    return f"{table}_{INDEXES[contender].suffix}"


def create_index(table: str, contender: str) -> str:
    return f"CREATE INDEX {index_name(table, contender)} ON {table} USING {INDEXES[contender].definition}"


def only_index(table: str, contender: str) -> str:
    """SQL that leaves the planner no choice until the transaction is rolled back."""
    others = ", ".join(index_name(table, other) for other in INDEXES if other != contender)
    return f"DROP INDEX IF EXISTS {others}; {NESTED_LOOP_ONLY}"


def measure_builds(database: Database, workload: str, table: str, contenders: list[str]) -> None:
    session = database.session
    rows = session.run(f"SELECT count(*) FROM {table}")
    for contender in database.take_turns(workload, [*contenders, "detmphf_agg"]):
        if contender == "detmphf_agg":
            seconds = session.seconds(f"SELECT (detmphf_info(detmphf_agg(k))).keys FROM {table}", rows)
            database.record(workload, contender, "build s", seconds)
            continue
        index = index_name(table, contender)
        session.run(f"DROP INDEX IF EXISTS {index}; CHECKPOINT")
        database.record(workload, contender, "build s", session.seconds(create_index(table, contender)))
        size = float(session.run(f"SELECT pg_relation_size('{index}')"))
        database.record(workload, contender, "bytes a row", size / float(rows))


def measure_probes(database: Database, workload: str, table: str, contenders: list[str]) -> None:
    """Each round probes with the keys of the next of the tables TABLE_probes_N, which also hold the answers."""
    session = database.session
    for contender in filter(database.plan.wants, contenders):
        if not database.exists(index_name(table, contender)):
            session.run(create_index(table, contender))
        database.prewarm(index_name(table, contender))
    session.run("CHECKPOINT")

    def probe(contender: str, probes: str, scan: str, column: str) -> float:
        query = f"SELECT count(*), count(t.{column}) FROM {probes} p JOIN {table} t USING (k)"
        count = session.run(f"SELECT count(*) FROM {probes}")
        session.require_plan(query, "Nested Loop", f"{scan} using {index_name(table, contender)} ")
        return session.seconds(query, f"{count}|{count}") * 1e6 / float(count)

    # A backend faults in each shared page at its first touch.  This pass takes those faults, and checks values.
    for contender in filter(database.plan.wants, contenders):
        with session.rolled_back(only_index(table, contender)):
            same = f"SELECT bool_and(p.v = t.v) FROM {table}_probes_0 p JOIN {table} t USING (k)"
            session.seconds(same, "t")

    turns = dict.fromkeys(contenders, 0)
    for contender in database.take_turns(f"{workload}: probes", contenders, rounds=PROBE_SLICES):
        turns[contender] += 1
        probes, holds = (f"{table}_probes_{turns[contender] % PROBE_SLICES}", INDEXES[contender].holds)
        with session.rolled_back(only_index(table, contender)):
            if holds:
                database.record(
                    workload, contender, "index-only µs", probe(contender, probes, "Index Only Scan", holds)
                )
            if holds != "v":
                database.record(
                    workload, contender, "with the row µs", probe(contender, probes, "Index Scan", "v")
                )


def measure_pages(database: Database, workload: str, table: str, contenders: list[str]) -> None:
    """Counts the index pages that a backend asks for: with planning at first, and later without."""
    keys = database.session.run(f"SELECT quote_literal(k) FROM {table}_probes_0 LIMIT 1")
    for contender in database.take_turns(f"{workload}: pages", contenders, rounds=1):
        fetched = f"SELECT pg_stat_get_xact_blocks_fetched('{index_name(table, contender)}'::regclass)"
        with new_session() as session, session.rolled_back(only_index(table, contender)):
            session.seconds(f"SELECT count(v) FROM {table} WHERE k = {keys}", "1")
            database.record(workload, contender, "pages, first lookup", float(session.run(fetched)))

            count = min(database.plan.count("1M"), 10000)
            probes = f"(SELECT k FROM {table}_probes_0 LIMIT {count}) p"
            session.run(f"PREPARE probe AS SELECT count(v) FROM {probes} JOIN {table} USING (k)")
            session.seconds("EXECUTE probe", str(count))
            before = float(session.run(fetched))
            session.seconds("EXECUTE probe", str(count))
            database.record(
                workload, contender, "pages, warm", (float(session.run(fetched)) - before) / count
            )


def need_numbers(database: Database) -> None:
    database.need_pairs("numbers", database.rows)


def build(database: Database) -> None:
    need_numbers(database)
    measure_builds(database, "Index on 10M bigint keys", "numbers", [*INDEXES])


def probe(database: Database) -> None:
    need_numbers(database)
    count = database.plan.count("1M")
    for part in range(PROBE_SLICES):
        number = random_number(f"i + {part * count}", database.rows)
        database.need_numbered(f"numbers_probes_{part}", count, f"{key(number)} AS k, {value(number)} AS v")
    measure_probes(database, "Index on 10M bigint keys", "numbers", [*INDEXES])
    measure_pages(database, "Index on 10M bigint keys", "numbers", [*INDEXES])


def words(database: Database) -> None:
    database.need_words()
    for part in range(PROBE_SLICES):
        query = f"SELECT * FROM words WHERE abs(v % 8) = {part} ORDER BY v"
        database.need_table(f"words_probes_{part}", query)
    contenders = [name for name in INDEXES if "INCLUDE" not in name]
    measure_builds(database, "Index on Polish words", "words", contenders)
    measure_probes(database, "Index on Polish words", "words", contenders)


def inserts(database: Database) -> None:
    need_numbers(database)
    session, workload = database.session, "10M inserts into an empty index"
    for contender in database.take_turns(workload, ["detmphf", "B-tree"]):
        session.run(
            "CREATE TABLE built.target (LIKE numbers);"
            f"CREATE INDEX ON built.target USING {INDEXES[contender].definition}; CHECKPOINT"
        )
        database.record(workload, contender, "s", session.seconds("INSERT INTO built.target TABLE numbers"))
        with session.rolled_back(NESTED_LOOP_ONLY):
            count = database.plan.count("100k")
            found = (
                f"SELECT count(*) FROM (SELECT k FROM numbers LIMIT {count}) p JOIN built.target USING (k)"
            )
            session.require_plan(found, "target_k_idx")
            session.seconds(found, str(count))
        size = float(session.run("SELECT pg_indexes_size('built.target')"))
        database.record(workload, contender, "bytes a row", size / database.rows)
        session.run("DROP TABLE built.target")


PARTS: dict[str, Part] = {part.__name__: part for part in (build, probe, words, inserts)}
