"""Lookups of every kind in this tree's build and in the commit that --against names, in turns."""

from .dictionaries import need_dictionary
from .feature import Feature
from .indexes import NESTED_LOOP_ONLY
from .plan import OTHER
from .results import Figure
from .server import Database, key, random_number
from .targets import Rule, against

LOOKUPS = "Lookups, by build"
PROBE = "an index probe"
# Each is summed over the rows of a table of keys.
CALLS = {
    "detmphf_lookup": ("bigint", "detmphf_lookup((SELECT s FROM built.stored_bigint), k)"),
    "detmphf_contains": ("bigint", "detmphf_contains((SELECT s FROM built.stored_bigint), k)::int"),
    "detmphf_get": ("bigint", "detmphf_get((SELECT d FROM built.stored_bigint), k, NULL::bigint)"),
    "detmphf_get of text": (
        "text",
        "octet_length(detmphf_get((SELECT d FROM built.stored_text), k, NULL::text))",
    ),
    "lookup function": ("bigint", "built.find_bigint(k)"),
    "lookup function of text": ("text", "octet_length(built.find_text(k))"),
}
QUERIES = {name: f"SELECT sum({call}) FROM sought_{kind}" for name, (kind, call) in CALLS.items()}
QUERIES[PROBE] = "SELECT count(t.k) FROM sought_bigint LEFT JOIN built.probed t USING (k)"


def prepare(database: Database) -> None:
    sought = key(random_number("i", database.pairs))
    for kind, column in [("bigint", sought), ("text", f"to_hex({sought})")]:
        need_dictionary(database, kind)
        database.need_numbered(f"sought_{kind}", database.pairs, f"{column} AS k")
    database.need_pairs("built.probed", database.pairs, "CREATE INDEX ON built.probed USING detmphf (k)")
    with database.session.rolled_back(NESTED_LOOP_ONLY):
        database.session.require_plan(QUERIES[PROBE], "Nested Loop", "Index Only Scan")


def lookups(database: Database) -> None:
    builds = {"": database}
    if other := database.other_build():
        builds[OTHER] = other
    for build in builds.values():
        prepare(build)
    for name in () if database.plan.load_only else database.plan.chosen_queries(QUERIES):
        sessions = {prefix + name: build.session for prefix, build in builds.items()}
        answers: set[str] = set()
        for session in sessions.values():
            with session.rolled_back(NESTED_LOOP_ONLY):
                answers.add(session.run(QUERIES[name]))
        if len(answers) > 1:
            database.fault(f"{LOOKUPS}, {name}: the builds disagree")
            continue
        for contender in database.take_turns(f"{LOOKUPS}: {name}", [*sessions], rounds=7):
            with sessions[contender].rolled_back(NESTED_LOOP_ONLY):
                seconds = sessions[contender].seconds(QUERIES[name], *answers)
            database.record(LOOKUPS, contender, "ns a row", seconds * 1e9 / database.pairs)


FEATURE = Feature(
    LOOKUPS,
    order=41,
    server_parts={"lookups": lookups},
    targets=[
        against(name, Figure(LOOKUPS, name, "ns a row"), Rule.WITHIN, 1.1, OTHER + name) for name in QUERIES
    ],
    on_request=["lookups"],
    loadable=["lookups"],
)
