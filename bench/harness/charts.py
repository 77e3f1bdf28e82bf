"""Bar charts of the results, as SVG.  A chart is drawn once all its panels have figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from .results import Figure, Results, format_number

OURS, THEIRS, INK, MUTED = "#1f6feb", "#aab2bb", "#1f2328", "#59636e"
MARGIN, ROW, BAR, PANEL, NUMBER, HEAD, LETTER = 16, 24, 15, 220, 62, 76, 7


class Panel(NamedTuple):
    title: str
    workload: str
    metric: str


@dataclass(frozen=True)
class Chart:
    """Panels side by side, with a bar for each contender.  By default, every contender."""

    name: str  # of its file in docs/charts
    title: str
    panels: Sequence[Panel]
    direction: str = "shorter"
    contenders: Sequence[str] = ()

    def workloads(self) -> list[str]:
        return [panel.workload for panel in self.panels]

    def render(self, results: Results) -> str:
        return draw_chart(results, self)


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(content)}</text>'


def frame(title: str, note: str, width: int, height: int, shapes: list[str]) -> str:
    head = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}" role="img">',
        f"<title>{escape(title)}</title>",
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        text(MARGIN, 26, title, 'font-size="15" font-weight="bold"'),
        text(MARGIN, 43, note, f'fill="{MUTED}"'),
    ]
    return "\n".join([*head, *shapes, "</svg>\n"])


def is_ours(contender: str) -> bool:
    return contender.startswith(("detmphf", "lookup function", "layout="))


def draw_panel(results: Results, panel: Panel, contenders: list[str], left: int) -> list[str]:
    found = [results.series.get(Figure(panel.workload, name, panel.metric)) for name in contenders]
    reach = max(max(series.samples) for series in found if series)
    unit = (PANEL - NUMBER) / (reach or 1)
    shapes = [text(left, HEAD - 8, panel.title, 'font-weight="bold"')]
    for row, (name, series) in enumerate(zip(contenders, found)):
        middle = HEAD + ROW * row + ROW // 2
        if series is None:
            shapes.append(text(left, middle + 4, "–", f'fill="{MUTED}"'))
            continue
        low, median, high = (
            unit * sample for sample in (min(series.samples), series.median, max(series.samples))
        )
        shapes += [
            f'<rect x="{left}" y="{middle - BAR / 2}" width="{max(median, 1):.1f}" '
            f'height="{BAR}" fill="{OURS if is_ours(name) else THEIRS}"/>',
            f'<path d="M{left + low:.1f} {middle}H{left + high:.1f}" stroke="{INK}"/>',
            text(left + high + 5, middle + 4, format_number(series.median)),
        ]
    return shapes


def draw_chart(results: Results, chart: Chart) -> str:
    by_panel = [
        [name for name in results.contenders(workload) if (workload, name, metric) in results.series]
        for _, workload, metric in chart.panels
    ]
    by_panel = [[name for name in names if name in (chart.contenders or names)] for names in by_panel]
    if not all(by_panel):
        return ""
    contenders = sorted(
        dict.fromkeys(name for names in by_panel for name in names), key=is_ours, reverse=True
    )

    left = 2 * MARGIN + LETTER * max(map(len, contenders))
    width = max(left + PANEL * len(chart.panels) + MARGIN, 480)
    height = HEAD + ROW * len(contenders) + MARGIN
    note = f"Medians; {chart.direction} is better. A line spans the runs."
    shapes: list[str] = []
    for row, name in enumerate(contenders):
        shapes.append(text(left - 8, HEAD + ROW * row + ROW // 2 + 4, name, 'text-anchor="end"'))
    for column, panel in enumerate(chart.panels):
        shapes += draw_panel(results, panel, contenders, left + PANEL * column)
    return frame(chart.title, note, width, height, shapes)
