"""The chart of every query of the three suites, as SVG."""

import math
from dataclasses import dataclass

from .charts import INK, MARGIN, MUTED, OURS, THEIRS, Chart, Panel, frame, text
from .feature import Feature, Section
from .results import Figure, Results
from .star import STAR
from .suite import KEYS, MEAN, SUMMARY
from .tables import nodes_of
from .tpc import TPC_DS, TPC_H

TOP, PLOT, AXIS, GAP, NARROWEST_PANEL, NARROWEST_BAR = 100, 200, 40, 24, 170, 4.5
RULE = "#e1e5e9"


def gains_of(results: Results, panel: Panel) -> list[tuple[float, str, bool]]:
    """Each query's gain and name, and whether its plan had a node of detmphf.  The best comes first."""
    return sorted(
        (
            (series.median, at.contender, results.series[at._replace(metric=nodes_of(at.metric))].median > 0)
            for at, series in results.series.items()
            if (at.workload, at.metric) == (panel.workload, panel.metric) and at.contender not in SUMMARY
        ),
        reverse=True,
    )


@dataclass(frozen=True)
class SuiteChart(Chart):
    """A bar for each query, up or down from 1 on a logarithmic scale."""

    def render(self, results: Results) -> str:
        if any(Figure(panel.workload, MEAN, panel.metric) not in results.series for panel in self.panels):
            return ""
        suites = [gains_of(results, panel) for panel in self.panels]
        powers = [math.log2(gain) for gains in suites for gain, _, _ in gains]
        low, high = min(math.floor(min(powers)), -1), max(math.ceil(max(powers)), 1)
        widths = [max(NARROWEST_PANEL, NARROWEST_BAR * len(gains)) for gains in suites]
        left: float = MARGIN + AXIS
        right = round(left + sum(widths) + GAP * (len(widths) - 1))

        def height_of(gain: float) -> float:
            return TOP + PLOT * (high - math.log2(gain)) / (high - low)

        shapes: list[str] = []
        for gain in (2.0**power for power in range(low, high + 1)):
            level = height_of(gain)
            shapes.append(f'<path d="M{left} {level:.1f}H{right}" stroke="{INK if gain == 1 else RULE}"/>')
            shapes.append(text(left - 6, level + 4, f"{gain:.3g}×", f'text-anchor="end" fill="{MUTED}"'))
        for panel, gains, width in zip(self.panels, suites, widths):
            mean = results.series[Figure(panel.workload, MEAN, panel.metric)].median
            shapes.append(text(left, TOP - 28, f"{panel.title}, {len(gains)} queries", 'font-weight="bold"'))
            shapes.append(text(left, TOP - 12, f"{MEAN} {mean:.2f}×"))
            step = width / len(gains)
            for place, (gain, name, has_node) in enumerate(gains):
                top, bottom = sorted([height_of(gain), height_of(1)])
                shapes.append(
                    f'<rect x="{left + step * place:.1f}" y="{top - 1:.1f}" width="{0.8 * step:.1f}" '
                    f'height="{bottom - top + 2:.1f}" fill="{OURS if has_node else THEIRS}">'
                    f"<title>Query {name}: {gain:.2f}×</title></rect>"
                )
            left += width + GAP
        note = "Times as fast as without, for every query. Grey plans have no node of detmphf."
        return frame(self.title, note, right + MARGIN, TOP + PLOT + MARGIN, shapes)


CHART = SuiteChart(
    "suites",
    "Reports with a detmphf index on each key",
    [Panel(suite, suite, KEYS) for suite in (STAR, TPC_H.title, TPC_DS.title)],
)
SECTION = Section(
    "Three suites of reports", "The [gain](#gains) of every query, with indexes on the keys only.", [CHART]
)
FEATURE = Feature(SECTION.title, order=1, sections=[SECTION])
