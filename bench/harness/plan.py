"""What a run is asked to measure, and how often."""

import argparse
import math
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build/bench"
WORD_LIST = Path("/usr/share/dict/polish")

ROUNDS = 7
# After this many seconds on one workload, a contender sits out the later rounds.
BUDGET_SECONDS = 20.0
# Statements on a server take seconds each.
SERVER_ROUNDS = 3

# Before a contender's name, this stands for the same contender in the commit that --against names.
OTHER = "other build: "


@dataclass(frozen=True)
class Plan:
    scale: int
    rounds: int
    budget: float
    sizes: list[str]
    contenders: str | None
    fixed_rounds: bool
    queries: list[str]
    variants: list[str]
    against: str | None
    keep: str | None
    load_only: bool

    @staticmethod
    def from_arguments(arguments: argparse.Namespace) -> "Plan":
        rounds = SERVER_ROUNDS if arguments.on_server else ROUNDS
        return Plan(
            scale=arguments.scale,
            rounds=arguments.rounds or rounds,
            budget=math.inf if arguments.rounds else BUDGET_SECONDS,
            sizes=arguments.sizes.split(",") if arguments.sizes else [],
            contenders=arguments.contenders,
            fixed_rounds=arguments.rounds is not None,
            queries=arguments.queries.split(",") if arguments.queries else [],
            variants=arguments.variants.split(",") if arguments.variants else [],
            against=arguments.against,
            keep=arguments.keep,
            load_only=arguments.load,
        )

    def count(self, size: str) -> int:
        """The number of keys that a size such as 10M stands for in this run."""
        match = re.fullmatch(r"(\d+)([kM]?)", size)
        if match is None:
            sys.exit(f"bench: {size} is not a size such as 100k or 10M")
        return max(int(match[1]) * {"": 1, "k": 10**3, "M": 10**6}[match[2]] // self.scale, 2)

    def wants(self, contender: str) -> bool:
        names = f",{self.contenders},"
        return self.contenders is None or f",{contender.removeprefix(OTHER)}," in names

    def wants_query(self, name: str) -> bool:
        """--queries may give a part of a name, in whole words.  2.1 is one word."""
        patterns = [rf"(?<![\w.]){re.escape(words)}(?![\w.])" for words in self.queries]
        return not patterns or any(re.search(pattern, name) for pattern in patterns)

    def chosen_queries(self, names: Iterable[str]) -> list[str]:
        known = [*names]
        chosen = [*filter(self.wants_query, known)]
        if not chosen:
            progress(f"--queries names none of these: {'; '.join(known)}")
        return chosen


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
