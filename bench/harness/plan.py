"""What a run is asked to measure, and how often."""

import argparse
import math
import re
import sys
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


@dataclass(frozen=True)
class Plan:
    scale: int
    rounds: int
    budget: float
    sizes: list[str]
    contenders: str | None
    fixed_rounds: bool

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
        )

    def count(self, size: str) -> int:
        """The number of keys that a size such as 10M stands for in this run."""
        match = re.fullmatch(r"(\d+)([kM]?)", size)
        if match is None:
            sys.exit(f"bench: {size} is not a size such as 100k or 10M")
        return max(int(match[1]) * {"": 1, "k": 10**3, "M": 10**6}[match[2]] // self.scale, 2)

    def wants(self, contender: str) -> bool:
        return self.contenders is None or f",{contender}," in f",{self.contenders},"


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
