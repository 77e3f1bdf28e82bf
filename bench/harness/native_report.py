"""The tables, charts and targets of the parts in native.py."""

from .charts import Chart, Panel
from .feature import Feature, Section
from .native import CRATES, FAMILIES, LIBRARIES, OURS, PARTS
from .plan import OTHER
from .results import Figure
from .tables import Grid, Table
from .targets import Rule, Target, against, growth, limit

SIZES = {f"{size} keys": f"{size} random keys" for size in ("100k", "1M", "10M", "100M")}
METRICS = ["bits a key", "build ns", "loop ns", "chain ns", "batch ns"]
BATCHING = ["ptr_hash", "ptr_hash compact", "sux PHastR"]
PEERS = [*OURS, *CRATES, *LIBRARIES]


def function_targets() -> list[Target]:
    keys = "10M random keys"
    build, loop, batch = (Figure(keys, "detmphf", f"{metric} ns") for metric in ("build", "loop", "batch"))
    return [
        *(
            limit(f"size, {size} keys", f"{size} random keys", "detmphf", "bits a key", bound)
            for size, bound in [("100k", 2.5), ("1M", 2.5), ("10M", 2.3), ("100M", 2.5)]
        ),
        against("build", build, Rule.AS_FAST, 2, "BBHash", "BBHash in memory"),
        against("build", build, Rule.AS_FAST, 4, "CMPH CHD"),
        against("build", build, Rule.AS_FAST, 1.5, "ptr_hash"),
        against("build, against every peer", build, Rule.AS_FAST, 1, *CRATES, *LIBRARIES),
        growth("build, 100M keys", build._replace(workload="100M random keys"), 2, keys),
        against("single lookups", loop, Rule.AS_FAST, 3, "BBHash", "BBHash in memory"),
        against("single lookups", loop, Rule.AS_FAST, 1, "PHast"),
        against("single lookups", loop, Rule.AS_FAST, 1, "PHast+", "PHast+ no wrap"),
        against("single lookups", loop, Rule.WITHIN, 1.2, "ptr_hash"),
        against("batched lookups", batch, Rule.AS_FAST, 1, "ptr_hash"),
        against(
            "build, 10% repeats", build._replace(contender="detmphf 10% repeats"), Rule.WITHIN, 1.3, "detmphf"
        ),
        *(
            against(f"{ours.metric}, against the other build", ours, Rule.WITHIN, 1.1, f"{OTHER}detmphf")
            for ours in (build, loop, batch)
        ),
        limit("build memory in the core, integers", keys, "detmphf", "peak bytes a key", 24),
    ]


def tight_targets() -> list[Target]:
    keys, large = "10M random keys", "100M random keys"
    size = Figure(keys, "detmphf tight", "bits a key")
    build, loop, batch = (size._replace(metric=f"{metric} ns") for metric in ("build", "loop", "batch"))
    return [
        limit("`tight`, size", *size, 1.92),
        against("`tight`, size", size, Rule.AS_LARGE, 1, "sux PHastR"),
        against("`tight`, build", build, Rule.AS_FAST, 1.3, "sux PHastR"),
        against("`tight`, single lookups", loop, Rule.AS_FAST, 1, *CRATES, *LIBRARIES),
        against("`tight`, batched lookups", batch, Rule.AS_FAST, 1.2, *BATCHING),
        growth("`tight`, build, 100M keys", build._replace(workload=large), 2, keys),
        limit("`tight`, build memory, 100M keys", large, "detmphf tight", "peak bytes a key", 16),
    ]


def word_targets() -> list[Target]:
    build = Figure("Polish words", "detmphf", "build ns")
    loop, batch = (Figure("Polish words", "detmphf tight", f"{metric} ns") for metric in ("loop", "batch"))
    return [
        against("words, build", build, Rule.AS_FAST, 1.3, "PHast+", "PHast+ no wrap"),
        against("words, `tight`, single lookups", loop, Rule.AS_FAST, 1, *CRATES, *LIBRARIES),
        against("words, `tight`, batched lookups", batch, Rule.AS_FAST, 1, *BATCHING),
    ]


def construction_targets() -> list[Target]:
    small, large = "Selection, 1M keys", "Selection, 10M keys"
    targets: list[Target] = []
    for family, bound in zip(FAMILIES, (3, 20, 25)):
        name = f"exact {family}"
        time = Figure(small, name, "build ns")
        targets += [
            against(f"{name} selection", time, Rule.WITHIN, bound, "qsort"),
            growth(f"{name} selection, 10M keys", time._replace(workload=large), 1.7, small),
            limit(f"{name} selection, memory", small, name, "peak bytes a key", 250),
        ]
    for family in FAMILIES:
        time = Figure("Layouts, 1M keys", f"layout=displace, family={family}", "build ns")
        targets.append(against(f"`displace`, verified {family}", time, Rule.WITHIN, 3, "qsort"))
    return targets


FUNCTIONS = Section(
    "Functions",
    """
These call the core directly. In a *loop* lookups can overlap, in a *chain* each waits for the one before, and a
*batch* uses the contender's own prefetching, as `detmphf_lookup_many` does. detmphf's build time includes making sure
that no key repeats, and its size includes the header. The peers need distinct keys. `detmphf` is the default layout,
`compact`. Single lookups are compiled for their layout, as the peers' are, except that `compact` on words also tests
the value's layout and kind.
""",
    [
        Chart(
            "functions",
            "Minimal perfect hash functions of 10 million random keys",
            [
                Panel("Size, bits a key", "10M random keys", "bits a key"),
                Panel("Build, ns a key", "10M random keys", "build ns"),
                Panel("Lookup in a chain, ns", "10M random keys", "chain ns"),
            ],
            contenders=PEERS,
        ),
        Table("10M random keys", "10 million random keys:", METRICS),
        Table("Polish words", "The 4.3 million words of Debian's `wpolish`:", METRICS),
        Grid("build ns", SIZES, "Build time by the number of random keys, in ns a key:", PEERS),
    ],
)
LAYOUTS = Section(
    "Layouts",
    """
1 million random keys. `chained` is built as a set, so its size includes the keys. [Constructions](internals/constructions.md)
explains the layouts, and `qsort` of the same keys is there for scale.
""",
    [
        Table("Layouts, 1M keys", metrics=["bits a key", "slots a key", "build ns", "loop ns", "chain ns"]),
        Table(
            "Selection, 1M keys",
            "[Exact selection](internals/selection.md) alone, to a width without collisions:",
        ),
    ],
)
FEATURE = Feature(
    "The core",
    order=10,
    native_parts=PARTS,
    on_request=["consecutive"],
    sections=[FUNCTIONS, LAYOUTS],
    targets=function_targets() + tight_targets() + word_targets() + construction_targets(),
)
