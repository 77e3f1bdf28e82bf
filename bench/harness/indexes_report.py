"""The tables, charts and targets of the parts in indexes.py."""

from .charts import Chart, Panel
from .feature import Feature, Section
from .indexes import INDEXES, PARTS
from .results import Figure
from .tables import Table
from .targets import Rule, Target, against, limit

NUMBERS = "Index on 10M bigint keys"
PANELS = {
    "bytes a row": "Size, bytes a row",
    "build s": "Build, s",
    "with the row µs": "Probe with the row, µs",
}


def index_targets() -> list[Target]:
    numbers, keyless = "Index on 10M bigint keys", "detmphf store_keys=off"
    build = Figure(numbers, "detmphf", "build s")
    index_only = build._replace(metric="index-only µs")
    including = index_only._replace(contender="detmphf INCLUDE")
    inserts = Figure("10M inserts into an empty index", "detmphf", "s")
    return [
        limit("pages for a lookup", numbers, "detmphf", "pages, warm", 1),
        limit("pages for a lookup", numbers, "detmphf", "pages, first lookup", 4),
        against("index-only probes", index_only, Rule.AS_FAST, 2, "B-tree"),
        against("index-only probes, INCLUDE", including, Rule.AS_FAST, 2, "B-tree INCLUDE"),
        against("probes", build._replace(metric="with the row µs"), Rule.AS_FAST, 1.15, "hash"),
        against("build", build, Rule.AS_FAST, 3, "B-tree"),
        against("build", build, Rule.AS_FAST, 5, "hash"),
        against("`detmphf_agg`", build._replace(contender="detmphf_agg"), Rule.AS_FAST, 5, "B-tree"),
        limit("size, bigint", numbers, "detmphf", "bytes a row", 15),
        limit("size without keys, bigint", numbers, keyless, "bytes a row", 6),
        limit("size without keys, words", "Index on Polish words", keyless, "bytes a row", 6),
        against("10M inserts", inserts, Rule.WITHIN, 2, "B-tree"),
    ]


SECTION = Section(
    "Indexes",
    """
A nested loop probes a table of 10 million random `bigint` keys, 1 million times in a run. Pages are those of the
index that one lookup asks for.
""",
    [
        Chart(
            "index",
            "Indexes on 10 million bigint keys",
            [Panel(title, NUMBERS, metric) for metric, title in PANELS.items()],
            contenders=[*INDEXES],
        ),
        Table(NUMBERS),
        Table("10M inserts into an empty index", "10 million inserts into an empty index:"),
    ],
)
WORDS = Section(
    "Indexes on text",
    "The same builds and probes, on the 4.3 million words of `wpolish`.",
    [Table("Index on Polish words")],
)
FEATURE = Feature(
    "The index",
    order=60,
    server_parts=PARTS,
    sections=[SECTION, WORDS],
    targets=index_targets(),
    on_request=["words"],
)
