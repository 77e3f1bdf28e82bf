"""Figures that detmphf sets out to reach, and whether a run reached them."""

from dataclasses import dataclass
from enum import Enum

from .results import Figure, Results, format_number


class Rule(Enum):
    """How a figure is compared.  The value words the target."""

    AT_MOST = "at most {:g}"
    AT_LEAST = "at least {:g}"
    AS_FAST = "{:g}× as fast"  # as the fastest of the peers
    WITHIN = "at most {:g}× the time"
    AS_LARGE = "at most {:g}× the size"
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


def judge(target: Target, figure: float) -> str:
    is_ceiling = target.rule in (Rule.AT_MOST, Rule.WITHIN, Rule.AS_LARGE)
    return "met" if (figure <= target.bound if is_ceiling else figure >= target.bound) else "MISSED"


def target_row(results: Results, target: Target) -> list[str]:
    wanted = target.rule.value.format(target.bound)
    ours = results.series.get(target.ours)
    peers = [peer for peer in target.peers if peer in results.series]
    if ours is None or (target.peers and not peers):
        return [target.name, "", "", "", wanted, "not measured"]

    figure = f"{format_number(ours.median)} {target.ours.metric}"
    if not peers:
        return [target.name, figure, "", "", wanted, judge(target, ours.median)]

    pick = max if target.rule is Rule.AS_MANY else min
    best = pick(peers, key=lambda peer: results.series[peer].median)
    theirs = results.series[best]
    ratio = theirs.median / ours.median if target.rule is Rule.AS_FAST else ours.median / theirs.median
    verdict = judge(target, ratio)
    if len(peers) < len(target.peers):
        verdict += ", some peers not measured"
    if theirs.run != ours.run:
        verdict += ", across runs"
    name = next(theirs_field for theirs_field, field in zip(best, target.ours) if theirs_field != field)
    return [target.name, figure, f"{name}: {format_number(theirs.median)}", f"{ratio:.2f}×", wanted, verdict]
