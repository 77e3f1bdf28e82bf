"""The figures that detmphf sets out to reach."""

from dataclasses import dataclass
from enum import Enum

from .interrupts import STATEMENTS, WORKLOAD
from .native import CRATES, FAMILIES, LIBRARIES
from .results import Figure


class Rule(Enum):
    """How a figure is compared.  The value words the target."""

    AT_MOST = "at most {:g}"
    AS_FAST = "{:g}× as fast"  # as the fastest of the peers
    WITHIN = "at most {:g}× the time"
    AS_MANY = "over {:g}× as many"


@dataclass(frozen=True)
class Target:
    name: str
    ours: Figure
    rule: Rule
    bound: float
    peers: tuple[Figure, ...] = ()


def limit(name: str, workload: str, contender: str, metric: str, bound: float) -> Target:
    return Target(name, Figure(workload, contender, metric), Rule.AT_MOST, bound)


def against(name: str, ours: Figure, rule: Rule, bound: float, *peers: str) -> Target:
    return Target(name, ours, rule, bound, tuple(ours._replace(contender=peer) for peer in peers))


def growth(name: str, ours: Figure, bound: float, smaller_workload: str) -> Target:
    return Target(name, ours, Rule.WITHIN, bound, (ours._replace(workload=smaller_workload),))


def function_targets() -> list[Target]:
    keys = "10M random keys"
    build, loop, batch = (Figure(keys, "detmphf", f"{metric} ns") for metric in ("build", "loop", "batch"))
    aggregate = Figure("Index on 10M bigint keys", "detmphf_agg", "build s")
    memory = "Backend memory, detmphf_agg"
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
        against("`detmphf_agg`", aggregate, Rule.AS_FAST, 5, "B-tree"),
        limit("build memory in the core, integers", keys, "detmphf", "peak bytes a key", 24),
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


def construction_targets() -> list[Target]:
    small, large = "Selection, 1M keys", "Selection, 10M keys"
    targets: list[Target] = []
    for family, bound in zip(FAMILIES, (4, 20, 25)):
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


def dictionary_targets() -> list[Target]:
    joins = ("hash join, 4MB", "hash join, 1GB")
    ways = ("detmphf_get", "lookup function")
    rate = Figure("pgbench, one client, prepared", "lookup function", "transactions a second")
    flat = "Backend memory, 1M and then 100M lookups in a statement"
    return [
        *(
            against(f"{way}, {kind}", Figure(f"Join, {kind}", way, "s"), Rule.AS_FAST, bound, *joins)
            for kind, bound in [("bigint", 3), ("text", 2)]
            for way in ways
        ),
        against("detmphf_contains", Figure("Membership", "detmphf_contains", "s"), Rule.AS_FAST, 2.5, *joins),
        against("pgbench, lookup function", rate, Rule.AS_MANY, 1, "primary key"),
        limit("size, bigint to bigint", "Join, bigint", "detmphf_get", "bytes a pair", 16.5),
        *(limit(f"memory over 100M lookups, {way}", flat, way, "growth kB", 1024) for way in ways),
    ]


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
        limit("size, bigint", numbers, "detmphf", "bytes a row", 15),
        limit("size without keys, bigint", numbers, keyless, "bytes a row", 6),
        limit("size without keys, words", "Index on Polish words", keyless, "bytes a row", 6),
        against("10M inserts", inserts, Rule.WITHIN, 2, "B-tree"),
    ]


TARGETS = {
    "Functions": function_targets(),
    "Constructions": construction_targets(),
    "Dictionaries": dictionary_targets(),
    "The index": index_targets(),
    "Cancelling": [limit(name, WORKLOAD, name, "longest wait ms", 1000) for name in STATEMENTS],
}
