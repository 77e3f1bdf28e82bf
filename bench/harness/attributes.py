"""The SQL part that fetches several attributes of a key from one lookup function."""

from .dictionaries import WORK_MEM, race
from .feature import Feature, Section
from .results import Figure
from .server import Database, key, random_number, value
from .tables import Grid
from .targets import Rule, against

OUI_FILE = "/usr/share/ieee-data/oui.csv"
OUI = "Three attributes, oui.csv"
MILLION = "Three attributes, 1M keys"
FUNCTION = "lookup function"


def need_vendors(database: Database) -> None:
    """A few prefixes have several owners, of which one is kept."""
    database.need_table(
        "attributes_oui",
        "SELECT DISTINCT ON (k) k, a, b, c FROM oui_lines ORDER BY k, b, c",
        before="CREATE TEMP TABLE oui_lines (a text, k text, b text, c text) ON COMMIT DROP;\n"
        f"\\copy oui_lines FROM '{OUI_FILE}' CSV HEADER\n",
    )
    count = int(database.session.run("SELECT count(*) FROM attributes_oui"))
    database.need_table(
        "attribute_facts_oui",
        f"SELECT k FROM generate_series(1, {database.rows}::bigint) i "
        "JOIN (SELECT k, row_number() OVER (ORDER BY k) AS n FROM attributes_oui) numbered "
        f"ON n = {random_number('i', count)} ORDER BY i",
    )


def need_million(database: Database) -> None:
    texts = ", ".join(
        f"to_hex({value(f'3 * i + {place}')} >> (i % 32)::int) AS {name}" for place, name in enumerate("abc")
    )
    database.need_numbered("attributes_million", database.pairs, f"{key('i')} AS k, {texts}")
    fact = key(random_number("i", database.pairs))
    database.need_numbered("attribute_facts_million", database.rows, f"{fact} AS k")


def attributes(database: Database) -> None:
    need_vendors(database)
    need_million(database)
    for workload, name in [(OUI, "oui"), (MILLION, "million")]:
        source, facts, function = (
            f"attributes_{name}",
            f"attribute_facts_{name}",
            f"built.attributes_{name}",
        )
        database.session.run(
            f"SELECT detmphf_create_or_replace_function('{function}', 'TABLE {source}', 'keys=1')"
        )
        called = ", ".join(f"sum(octet_length(({function}(k)).{field}))" for field in "abc")
        joined = ", ".join(f"sum(octet_length({field}))" for field in "abc")
        queries = {
            FUNCTION: f"SELECT {called} FROM {facts}",
            **dict.fromkeys(WORK_MEM, f"SELECT {joined} FROM {facts} JOIN {source} USING (k)"),
        }
        race(database, workload, queries, database.session.run(queries[FUNCTION]))


FEATURE = Feature(
    "Several attributes",
    order=45,
    server_parts={"attributes": attributes},
    sections=[
        Section(
            "Several attributes",
            """
10 million rows each fetch three texts, as `(f(k)).a, (f(k)).b, (f(k)).c` from a function made with `keys=1`. The keys
are the prefixes of the IEEE's `oui.csv`, with the registry, the vendor and its address, or 1 million random `bigint`.
""",
            [Grid("s", {"oui.csv, s": OUI, "1 million keys, s": MILLION})],
        )
    ],
    targets=[
        against(f"three attributes, {name}", Figure(workload, FUNCTION, "s"), Rule.AS_FAST, bound, *WORK_MEM)
        for name, workload, bound in [("oui.csv", OUI, 1), ("1M keys", MILLION, 2)]
    ],
)
