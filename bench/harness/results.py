"""The samples of this run and of earlier ones, kept in a TSV file."""

import copy
import os
import statistics
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .plan import OTHER

# The processes of one run share its name.
RUN = os.environ.setdefault("BENCH_RUN", time.strftime("%Y-%m-%dT%H:%M:%S"))
MANY_SAMPLES = 8


class Figure(NamedTuple):
    workload: str
    contender: str
    metric: str


@dataclass
class Series:
    run: str
    samples: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def spread(self) -> float:
        """Half the range, as a fraction of the median.  Of many samples, only the middle half counts."""
        outer = len(self.samples) // 4 if len(self.samples) >= MANY_SAMPLES else 0
        inner = sorted(self.samples)[outer : len(self.samples) - outer]
        return (inner[-1] - inner[0]) / 2 / self.median if self.median else 0


def format_number(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.{1 if abs(number) >= 10 else 2}f}"


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.series: dict[Figure, Series] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        for line in path.read_text().splitlines()[1:] if path.exists() else []:
            workload, contender, metric, _, run, samples = line.split("\t")
            self.series[Figure(workload, contender, metric)] = Series(run, [*map(float, samples.split())])

    def add(self, figure: Figure, sample: float) -> None:
        if figure not in self.series or self.series[figure].run != RUN:
            self.series[figure] = Series(RUN, [])
        self.series[figure].samples.append(sample)

        lines = ["workload\tcontender\tmetric\tmedian\trun\tsamples"]
        for key, series in self.series.items():
            samples = " ".join(f"{value:.6g}" for value in series.samples)
            lines.append("\t".join([*key, f"{series.median:.6g}", series.run, samples]))
        self.path.write_text("\n".join(lines) + "\n")

    def of_this_build(self) -> "Results":
        """A view for reading, without the contenders that --against adds."""
        view = copy.copy(self)
        view.series = {at: series for at, series in self.series.items() if not at.contender.startswith(OTHER)}
        return view

    def workloads(self) -> list[str]:
        return [*dict.fromkeys(figure.workload for figure in self.series)]

    def fresh_workloads(self) -> set[str]:
        """Those that this run has measured."""
        return {figure.workload for figure, series in self.series.items() if series.run == RUN}

    def contenders(self, workload: str) -> list[str]:
        return [*dict.fromkeys(figure.contender for figure in self.series if figure.workload == workload)]

    def metrics(self, workload: str) -> list[str]:
        return [*dict.fromkeys(figure.metric for figure in self.series if figure.workload == workload)]
