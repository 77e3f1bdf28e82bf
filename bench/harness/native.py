"""The parts that measure the core in one process with its peers."""

import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from .other_build import source_of
from .plan import BUILD, OTHER, ROOT, WORD_LIST, Plan, progress
from .results import Figure, Results

LIBRARIES = ["BBHash", "CMPH CHD"]
CRATES = ["ptr_hash", "ptr_hash compact", "PHast", "PHast+", "PHast+ no wrap", "sux PHastR"]
OURS = ["detmphf", "detmphf tight"]
FAMILIES = ["ocm", "oms", "oma"]
ROUNDS = 21
EXIT_STUCK = 3
FEWEST_KEYS = 10000  # the crates are not made for small sets


class Program:
    def __init__(self, plan: Plan, results: Results, crates: bool) -> None:
        self.plan = plan
        self.results = results
        self.crates = crates and shutil.which("cargo") is not None
        if crates and not self.crates:
            progress("There is no cargo here, so the crates are left out.")
        make = ["make", "-s", f"-j{os.cpu_count()}", "-f", "bench/Makefile"]
        environment = {**os.environ, "MAKEFLAGS": ""}
        if plan.against:
            make.append(f"OTHER={source_of(plan.against).relative_to(ROOT)}")
        subprocess.run(make + ["CRATES=1"] * self.crates, cwd=ROOT, env=environment, check=True)

    def measure(
        self, workload: str, source: str, size: str, contenders: list[str], seconds: float = 4
    ) -> None:
        """Unless the rounds are fixed, a contender sits out the rest once it has taken so many seconds."""
        names = [name for name in contenders if self.plan.wants(name) and (self.crates or name not in CRATES)]
        names = [name for name in names if self.plan.against or not name.startswith(OTHER)]
        if not names:
            return
        progress(workload)
        command = [str(BUILD / ("measure-with-crates" if self.crates else "measure")), source]
        command += [
            str(max(self.plan.count(size), FEWEST_KEYS)),
            str(self.plan.rounds if self.plan.fixed_rounds else ROUNDS),
            str(self.plan.budget if self.plan.fixed_rounds else seconds),
            *names,
        ]

        # The core asks for huge pages itself.  This makes malloc ask for everyone.
        environment = {**os.environ, "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
        run = subprocess.run(command, cwd=BUILD, env=environment, stdout=subprocess.PIPE, text=True)
        if run.returncode == EXIT_STUCK:
            stuck = run.stdout.splitlines()[-1]
            progress(f"The build of {stuck} did not end.  Starting again without it.")
            self.measure(workload, source, size, [name for name in names if name != stuck], seconds)
            self.results.add(Figure(workload, stuck, "gave up"), 1)
            return
        run.check_returncode()
        for line in run.stdout.splitlines():
            contender, metric, value = line.split("\t")
            self.results.add(Figure(workload, contender, metric), float(value))


def without_avx512(*names: str) -> list[str]:
    """The contenders that keep to AVX2, if this CPU has anything wider."""
    cpu = Path("/proc/cpuinfo")
    return [f"{name} no AVX-512" for name in names] if cpu.exists() and "avx512" in cpu.read_text() else []


def core(program: Program) -> None:
    for size in program.plan.sizes or ["100k", "1M", "10M"]:
        names = [*OURS, *CRATES, *LIBRARIES]
        if size == "10M":
            names += [
                "BBHash in memory",
                "detmphf 10% repeats",
                f"{OTHER}detmphf",
                *without_avx512("detmphf"),
            ]
        program.measure(f"{size} random keys", "random", size, names, 10 if size == "10M" else 1)


def large(program: Program) -> None:
    """The peers that are left out take from 20 seconds to minutes a build.  "core --sizes 100M" has them all."""
    program.measure("100M random keys", "random", "100M", [*OURS, "PHast+ no wrap", "sux PHastR"])


def consecutive(program: Program) -> None:
    for size in program.plan.sizes or ["10M"]:
        names = [*OURS, f"{OTHER}detmphf", *CRATES, *LIBRARIES]
        program.measure(f"{size} consecutive keys", "consecutive", size, names)


def texts(program: Program) -> None:
    program.measure("Polish words", str(WORD_LIST), "5M", [*OURS, f"{OTHER}detmphf", *CRATES, *LIBRARIES], 6)


def selection(program: Program) -> None:
    for size in program.plan.sizes or ["1M"]:
        names = [f"exact {family}" for family in FAMILIES]
        names = ["qsort", *names, f"{OTHER}exact ocm", *without_avx512(*names)]
        program.measure(f"Selection, {size} keys", "random", size, names)


def layouts(program: Program) -> None:
    names = ["layout=compact", "layout=tight"]
    names += [
        f"layout={name}, family={family}" for name in ("displace", "double", "fks") for family in FAMILIES
    ]
    names += ["layout=displace, minimal=off", "layout=displace, selection=exact", "layout=chained", "qsort"]
    for size in program.plan.sizes or ["1M"]:
        program.measure(f"Layouts, {size} keys", "random", size, names, 1.5)


PARTS: dict[str, Callable[[Program], None]] = {
    part.__name__: part for part in (core, large, consecutive, texts, selection, layouts)
}
