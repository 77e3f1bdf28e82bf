"""Measures the Python package in a process of its own, for harness/library.py.

  library_python.py open|lookups FILE ROUNDS

Each line of output is a contender, a metric and a sample.
"""

import random
import re
import statistics
import sys
import time
from collections.abc import Mapping
from pathlib import Path

import detmphf

OPENINGS = 1000
MOST_PROBES = 1_000_000


def megabytes(*fields: str) -> float:
    status = Path("/proc/self/status").read_text()
    return sum(map(int, re.findall(rf"^(?:{'|'.join(fields)}):\s*(\d+) kB", status, re.MULTILINE))) / 1024


def time_opening(path: str) -> float:
    start = time.perf_counter()
    with detmphf.open(path, verify=False):
        return (time.perf_counter() - start) * 1e6


def measure_opening(path: str, rounds: int) -> None:
    """Private memory is all but the file's pages, which belong to the kernel's cache."""
    before = megabytes("RssAnon", "VmPTE")
    with detmphf.open(path, verify=False) as value:
        assert len(value[1]) > 0
        print("detmphf", "private MB", megabytes("RssAnon", "VmPTE") - before, sep="\t")
    for _ in range(rounds):
        print("detmphf", "open µs", statistics.median(time_opening(path) for _ in range(OPENINGS)), sep="\t")


def time_lookups(pairs: Mapping[str, str], keys: list[str]) -> float:
    start = time.process_time_ns()
    for key in keys:
        pairs[key]
    return (time.process_time_ns() - start) / len(keys)


def measure_lookups(path: str, rounds: int) -> None:
    """Comparing the checksum makes the whole file resident, so all of it counts."""
    at_start = megabytes("VmRSS")
    value = detmphf.open(path)
    assert isinstance(value, detmphf.Dictionary)
    with_value = megabytes("VmRSS")
    built_in = {f"customer-{i}": f"account-{7 * i}" for i in range(1, len(value) + 1)}
    print("detmphf", "MB", with_value - at_start, sep="\t")
    print("dict", "MB", megabytes("VmRSS") - with_value, sep="\t")

    numbers = random.Random(1).sample(range(1, len(value) + 1), min(len(value), MOST_PROBES))
    keys = [f"customer-{i}" for i in numbers]
    assert all(value[key] == built_in[key] for key in keys)
    for _ in range(rounds):
        print("detmphf", "lookup ns", time_lookups(value, keys), sep="\t")
        print("dict", "lookup ns", time_lookups(built_in, keys), sep="\t")


if __name__ == "__main__":
    {"open": measure_opening, "lookups": measure_lookups}[sys.argv[1]](sys.argv[2], int(sys.argv[3]))
