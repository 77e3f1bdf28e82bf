"""Results as Markdown tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .results import Figure, Results, Series, format_number


def markdown(header: list[str], rows: list[list[str]], align: str) -> str:
    """Columns are aligned as the letters of align say: l or r."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows)]
    rule = ["-" * (width - 1) + (":" if side == "r" else "-") for width, side in zip(widths, align)]
    lines = (
        (
            cell.rjust(width) if side == "r" else cell.ljust(width)
            for cell, width, side in zip(row, widths, align)
        )
        for row in (header, rule, *rows)
    )
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def cell(series: Series | None) -> str:
    if series is None:
        return ""
    return format_number(series.median) + (f" ±{series.spread:.0%}" if series.spread >= 0.005 else "")


def tabulate(results: Results, caption: str, columns: dict[str, tuple[str, str]], only: Sequence[str]) -> str:
    """A column is a workload and a metric, and a row a contender.  Empty rows and columns are left out."""
    measured = [name for workload, _ in columns.values() for name in results.contenders(workload)]
    found = {
        (name, title): results.series[Figure(workload, name, metric)]
        for name in only or measured
        for title, (workload, metric) in columns.items()
        if Figure(workload, name, metric) in results.series
    }
    if not found:
        return ""
    titles = [title for title in columns if any(title == other for _, other in found)]
    is_repeated = any(len(series.samples) > 1 for series in found.values())
    rows: list[list[str]] = []
    for name in dict.fromkeys(name for name, _ in found):
        row = [found.get((name, title)) for title in titles]
        runs = max(len(series.samples) for series in row if series)
        rows.append([name, *map(cell, row), *([str(runs)] if is_repeated else [])])
    header = ["", *titles, *(["most runs"] if is_repeated else [])]
    table = markdown(header, rows, "l" + "r" * (len(header) - 1))
    return f"{caption}\n\n{table}" if caption else table


@dataclass(frozen=True)
class Table:
    """One workload, with a column for each metric.  By default, every metric and contender."""

    workload: str
    caption: str = ""
    metrics: Sequence[str] = ()
    contenders: Sequence[str] = ()

    def workloads(self) -> list[str]:
        return [self.workload]

    def render(self, results: Results) -> str:
        metrics = self.metrics or results.metrics(self.workload)
        columns = {metric: (self.workload, metric) for metric in metrics}
        return tabulate(results, self.caption, columns, self.contenders)


NO_NODE = "queries without a node"


def nodes_of(metric: str) -> str:
    """The metric that counts detmphf's nodes in the plan that gave another."""
    return f"nodes, {metric}"


@dataclass(frozen=True)
class Gains:
    """One figure in each cell, with a dagger where its plan had no node of detmphf.  By default, every row."""

    workload: str
    metrics: Sequence[str]
    rows: Sequence[str] = ()

    def workloads(self) -> list[str]:
        return [self.workload]

    def render(self, results: Results) -> str:
        def marked(row: str, metric: str) -> str:
            nodes = results.series.get(Figure(self.workload, row, nodes_of(metric)))
            mark = "† " if nodes and not nodes.median else ""
            series = results.series.get(Figure(self.workload, row, metric))
            return f"{series.median:.0f}" if series and row == NO_NODE else mark + cell(series)

        names = self.rows or results.contenders(self.workload)
        rows = [[name, *(marked(name, metric) for metric in self.metrics)] for name in names]
        return markdown(
            ["", *self.metrics], [row for row in rows if any(row[1:])], "l" + "r" * len(self.metrics)
        )


@dataclass(frozen=True)
class Grid:
    """One metric, with a column for each workload.  The columns map a heading to its workload."""

    metric: str
    columns: Mapping[str, str]
    caption: str = ""
    contenders: Sequence[str] = ()

    def workloads(self) -> list[str]:
        return [*self.columns.values()]

    def render(self, results: Results) -> str:
        columns = {title: (workload, self.metric) for title, workload in self.columns.items()}
        return tabulate(results, self.caption, columns, self.contenders)
