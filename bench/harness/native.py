"""The parts that measure the core in one process with its peers."""

import os
import shutil
import subprocess
from collections.abc import Callable

from .plan import BUILD, ROOT, WORD_LIST, Plan, progress
from .results import Figure, Results

LIBRARIES = ["BBHash", "CMPH CHD"]
CRATES = ["ptr_hash", "ptr_hash compact", "PHast", "PHast+", "PHast+ no wrap", "sux PHastR"]
FAMILIES = ["ocm", "oms", "oma"]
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
        subprocess.run(make + ["CRATES=1"] * self.crates, cwd=ROOT, env=environment, check=True)

    def measure(self, workload: str, source: str, size: str, contenders: list[str]) -> None:
        names = [name for name in contenders if self.plan.wants(name) and (self.crates or name not in CRATES)]
        if not names:
            return
        progress(workload)
        command = [str(BUILD / ("measure-with-crates" if self.crates else "measure")), source]
        command += [
            str(max(self.plan.count(size), FEWEST_KEYS)),
            str(self.plan.rounds),
            str(self.plan.budget),
            *names,
        ]

        # The core asks for huge pages itself.  This makes malloc ask for everyone.
        environment = {**os.environ, "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
        run = subprocess.run(command, cwd=BUILD, env=environment, stdout=subprocess.PIPE, text=True)
        if run.returncode == EXIT_STUCK:
            stuck = run.stdout.splitlines()[-1]
            progress(f"The build of {stuck} did not end.  Starting again without it.")
            self.measure(workload, source, size, [name for name in names if name != stuck])
            self.results.add(Figure(workload, stuck, "gave up"), 1)
            return
        run.check_returncode()
        for line in run.stdout.splitlines():
            contender, metric, value = line.split("\t")
            self.results.add(Figure(workload, contender, metric), float(value))


def core(program: Program) -> None:
    for size in program.plan.sizes or ["100k", "1M", "10M", "100M"]:
        names = ["detmphf", *CRATES, *LIBRARIES]
        if size == "10M":
            names += ["BBHash in memory", "detmphf 10% repeats", "detmphf no AVX-512"]
        if size == "100M" and program.plan.contenders is None:
            names.remove("CMPH CHD")  # over a minute, and last at every other size
        program.measure(f"{size} random keys", "random", size, names)


def consecutive(program: Program) -> None:
    for size in program.plan.sizes or ["10M"]:
        names = ["detmphf", *CRATES, *LIBRARIES]
        program.measure(f"{size} consecutive keys", "consecutive", size, names)


def texts(program: Program) -> None:
    program.measure("Polish words", str(WORD_LIST), "5M", ["detmphf", *CRATES, *LIBRARIES])


def selection(program: Program) -> None:
    for size in program.plan.sizes or ["1M", "10M"]:
        names = ["qsort", *(f"exact {family}" for family in FAMILIES)]
        if size == "1M":
            names += [f"exact {family} no AVX-512" for family in FAMILIES]
        program.measure(f"Selection, {size} keys", "random", size, names)


def layouts(program: Program) -> None:
    names = ["layout=compact"]
    names += [
        f"layout={name}, family={family}" for name in ("displace", "double", "fks") for family in FAMILIES
    ]
    names += ["layout=displace, minimal=off", "layout=displace, selection=exact", "layout=chained", "qsort"]
    for size in program.plan.sizes or ["1M"]:
        program.measure(f"Layouts, {size} keys", "random", size, names)


PARTS: dict[str, Callable[[Program], None]] = {
    part.__name__: part for part in (core, consecutive, texts, selection, layouts)
}
