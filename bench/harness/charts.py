"""Bar charts of the results, as SVG.  A chart is drawn once all its panels have figures."""

from html import escape
from pathlib import Path
from typing import NamedTuple

from .results import Figure, Results, format_number

OURS, THEIRS, INK, MUTED = "#1f6feb", "#aab2bb", "#1f2328", "#59636e"
MARGIN, ROW, BAR, PANEL, NUMBER, HEAD, LETTER = 16, 24, 15, 220, 62, 76, 7
CUT_AT, BREAK = 3, 'stroke="#fff" stroke-width="4"'


class Panel(NamedTuple):
    title: str
    workload: str
    metric: str
    cut: bool = False  # the scale stops at a few times the shortest bar


class Chart(NamedTuple):
    title: str
    panels: list[Panel]
    direction: str = "shorter"


def function_chart(title: str, workload: str, *metrics: str) -> Chart:
    titles = {
        "bits a key": "Size, bits a key",
        "build ns": "Build, ns a key",
        "loop ns": "Lookup in a loop, ns",
        "chain ns": "Lookup in a chain, ns",
        "batch ns": "Lookup in batches, ns",
    }
    shown = metrics or ("bits a key", "build ns", "loop ns")

    # The older libraries' lookups would flatten the differences between the rest.
    cut = () if workload.startswith("Layouts") else ("loop ns", "chain ns", "batch ns")
    return Chart(title, [Panel(titles[metric], workload, metric, metric in cut) for metric in shown])


def index_chart(title: str, workload: str) -> Chart:
    titles = {
        "bytes a row": "Size, bytes a row",
        "build s": "Build, s",
        "index-only µs": "Index-only probe, µs",
        "with the row µs": "Probe with the row, µs",
    }
    return Chart(title, [Panel(name, workload, metric) for metric, name in titles.items()])


CHARTS = {
    "functions": function_chart(
        "Minimal perfect hash functions of 10 million random keys", "10M random keys"
    ),
    "lookups": function_chart(
        "Lookups among 10 million random keys", "10M random keys", "loop ns", "chain ns", "batch ns"
    ),
    "words": function_chart("Functions of 4.3 million Polish words", "Polish words"),
    "layouts": function_chart("The layouts, on 1 million random keys", "Layouts, 1M keys"),
    "scaling": Chart(
        "Build time by the number of random keys, ns a key",
        [Panel(f"{size} keys", f"{size} random keys", "build ns") for size in ("100k", "1M", "10M", "100M")],
    ),
    "join": Chart(
        "10 million lookups in 1 million pairs",
        [Panel("bigint, s", "Join, bigint", "s"), Panel("text, s", "Join, text", "s")],
    ),
    "index": index_chart("Indexes on 10 million bigint keys", "Index on 10M bigint keys"),
    "cold": Chart(
        "One lookup among 1 million pairs, in a new backend",
        [
            Panel(f"The {nth} query, ms", "One lookup in a new backend", f"{nth} ms")
            for nth in ("first", "second")
        ],
    ),
    "pgbench": Chart(
        "One-row prepared queries from one client",
        [Panel("Transactions a second", "pgbench, one client, prepared", "transactions a second")],
        "longer",
    ),
}
LEFT_OUT = {"BBHash in memory", "detmphf 10% repeats", "detmphf no AVX-512", "detmphf_agg", "qsort"}


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(content)}</text>'


def is_ours(contender: str) -> bool:
    return contender.startswith(("detmphf", "lookup function", "layout="))


def draw_panel(results: Results, panel: Panel, contenders: list[str], left: int) -> list[str]:
    found = [results.series.get(Figure(panel.workload, name, panel.metric)) for name in contenders]
    reach = max(max(series.samples) for series in found if series)
    if panel.cut:
        reach = min(reach, CUT_AT * min(series.median for series in found if series))
    unit = (PANEL - NUMBER) / reach
    shapes = [text(left, HEAD - 8, panel.title, 'font-weight="bold"')]
    for row, (name, series) in enumerate(zip(contenders, found)):
        middle = HEAD + ROW * row + ROW // 2
        if series is None:
            shapes.append(text(left, middle + 4, "–", f'fill="{MUTED}"'))
            continue
        low, median, high = (
            unit * min(sample, reach) for sample in (min(series.samples), series.median, max(series.samples))
        )
        shapes += [
            f'<rect x="{left}" y="{middle - BAR / 2}" width="{max(median, 1):.1f}" '
            f'height="{BAR}" fill="{OURS if is_ours(name) else THEIRS}"/>',
            f'<path d="M{left + low:.1f} {middle}H{left + high:.1f}" stroke="{INK}"/>',
            text(left + high + 5, middle + 4, format_number(series.median)),
        ]
        if series.median > reach:
            shapes.append(f'<path d="M{left + median - 16:.1f} {middle + ROW / 2}l8 -{ROW}" {BREAK}/>')
    return shapes


def draw_chart(results: Results, chart: Chart) -> str | None:
    by_panel = [
        [name for name in results.contenders(workload) if (workload, name, metric) in results.series]
        for _, workload, metric, _ in chart.panels
    ]
    by_panel = [[name for name in names if name not in LEFT_OUT] for names in by_panel]
    if not all(by_panel):
        return None
    contenders = sorted(
        dict.fromkeys(name for names in by_panel for name in names), key=is_ours, reverse=True
    )

    left = 2 * MARGIN + LETTER * max(map(len, contenders))
    width = max(left + PANEL * len(chart.panels) + MARGIN, 480)
    height = HEAD + ROW * len(contenders) + MARGIN
    note = f"Medians; {chart.direction} is better. A line spans the runs."
    if any(panel.cut for panel in chart.panels):
        note += " A broken bar is off the scale."
    shapes = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}" role="img">',
        f"<title>{escape(chart.title)}</title>",
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        text(MARGIN, 26, chart.title, 'font-size="15" font-weight="bold"'),
        text(MARGIN, 43, note, f'fill="{MUTED}"'),
    ]
    for row, name in enumerate(contenders):
        shapes.append(text(left - 8, HEAD + ROW * row + ROW // 2 + 4, name, 'text-anchor="end"'))
    for column, panel in enumerate(chart.panels):
        shapes += draw_panel(results, panel, contenders, left + PANEL * column)
    return "\n".join([*shapes, "</svg>\n"])


def draw(results: Results, directory: Path) -> None:
    for name, chart in CHARTS.items():
        if svg := draw_chart(results, chart):
            directory.mkdir(parents=True, exist_ok=True)
            (directory / f"{name}.svg").write_text(svg)
