"""The results and the targets as Markdown tables."""

from .results import Figure, Results, Series, format_number
from .targets import TARGETS, Rule, Target


def table(header: list[str], rows: list[list[str]], align: str) -> str:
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


def workload_table(results: Results, workload: str) -> str:
    metrics = results.metrics(workload)
    if not workload.startswith("Layouts"):
        metrics = [metric for metric in metrics if metric not in ("slots a key", "dependent loads")]
    rows: list[list[str]] = []
    for contender in results.contenders(workload):
        found = [results.series.get(Figure(workload, contender, metric)) for metric in metrics]
        runs = max(len(series.samples) for series in found if series)
        rows.append([contender, *map(cell, found), str(runs)])
    return table(["", *metrics, "runs"], rows, "l" + "r" * (len(metrics) + 1))


def target_row(results: Results, target: Target) -> list[str]:
    wanted = target.rule.value.format(target.bound)
    ours = results.series.get(target.ours)
    peers = [peer for peer in target.peers if peer in results.series]
    if ours is None or (target.peers and not peers):
        return [target.name, "", "", "", wanted, "not measured"]

    figure = f"{format_number(ours.median)} {target.ours.metric}"
    if not peers:
        return [target.name, figure, "", "", wanted, "met" if ours.median <= target.bound else "MISSED"]

    best = min(peers, key=lambda peer: results.series[peer].median)
    theirs = results.series[best]
    ratio = theirs.median / ours.median if target.rule is Rule.AS_FAST else ours.median / theirs.median
    verdict = (
        "met"
        if (ratio <= target.bound if target.rule is Rule.WITHIN else ratio >= target.bound)
        else "MISSED"
    )
    if len(peers) < len(target.peers):
        verdict += ", some peers not measured"
    if theirs.run != ours.run:
        verdict += ", across runs"
    name = best.contender if best.workload == target.ours.workload else best.workload
    return [target.name, figure, f"{name}: {format_number(theirs.median)}", f"{ratio:.2f}×", wanted, verdict]


def render(results: Results, scale: int) -> str:
    sections = ["Figures are medians, and ± is half the range of the runs.  Times in ns are for one key.\n"]
    sections += [f"### {workload}\n\n{workload_table(results, workload)}" for workload in results.workloads()]
    for title, targets in TARGETS.items():
        rows = [target_row(results, target) for target in targets]
        header = ["", "detmphf", "Peer", "Ratio", "Target", ""]
        sections.append(f"### Targets: {title.lower()}\n\n{table(header, rows, 'lllrll')}")
    if scale != 1:
        sections.append(f"Every size was divided by {scale}, so these figures and verdicts do not count.\n")
    return "\n".join(sections)
