"""A run of the benchmark rewrites only what it measured, and says which machine measured it."""

import re
import sys
import tempfile
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "bench"))

from harness import page
from harness.charts import OURS, THEIRS, Chart, Panel
from harness.feature import Section
from harness.plan import OTHER
from harness.results import Figure, Results
from harness.suite import MEAN
from harness.suite_chart import SuiteChart
from harness.tables import Table, nodes_of

SECTIONS = [Section(name, "", [Table(name), Chart(name, name, [Panel("s", name, "s")])]) for name in "AB"]


class Page(unittest.TestCase):
    def setUp(self) -> None:
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.path = self.directory / "page.md"
        self.path.write_text(page.block("machine", "another\n") + "prose\n" + page.block("results", ""))

    def measure(self, store: str, **figures: float) -> str:
        results = Results(self.directory / store)
        for workload, figure in figures.items():
            results.add(Figure(workload, "detmphf", "s"), figure)
        page.update(self.path, results, SECTIONS)
        return self.path.read_text()

    def test_a_section_names_its_machine_until_all_are_measured(self) -> None:
        text = self.measure("first.tsv", A=222)
        self.assertEqual(page.find_block(text, "machine"), "another\n")
        self.assertIn(page.describe_machine(), page.find_block(text, "A") or "")
        text = self.measure("first.tsv", B=333)
        self.assertRegex(text, r"(?s)prose.* 222 .* 333 ")
        self.assertNotIn("another", text)
        self.assertEqual(page.find_block(text, "machine"), page.describe_machine())

    def test_one_part_leaves_the_other_tables_and_charts(self) -> None:
        self.measure("first.tsv", A=222, B=333)
        text = self.measure("second.tsv", B=444)
        self.assertRegex(text, r"(?s) 222 .* 444 ")
        self.assertNotIn("333", text)
        self.assertIn(">222<", (self.directory / "charts/A.svg").read_text())
        self.assertIn(">444<", (self.directory / "charts/B.svg").read_text())

    def test_another_build_stays_off_the_page(self) -> None:
        results = Results(self.directory / "both.tsv")
        results.add(Figure("A", "detmphf", "s"), 222)
        results.add(Figure("A", OTHER + "detmphf", "s"), 777)
        page.update(self.path, results, SECTIONS)
        for path in (self.path, self.directory / "charts/A.svg"):
            self.assertIn("222", path.read_text())
            self.assertNotIn(OTHER, path.read_text())

    def test_the_chart_of_a_suite_has_every_query(self) -> None:
        results = Results(self.directory / "suite.tsv")
        for query, gain, nodes in [("slower", 0.5, 1), ("untouched", 1, 0), ("faster", 8, 2)]:
            results.add(Figure("A", query, "keys"), gain)
            results.add(Figure("A", query, nodes_of("keys")), nodes)
        results.add(Figure("A", MEAN, "keys"), 1.59)
        chart = SuiteChart("A", "A", [Panel("A", "A", "keys")]).render(results)
        bars = re.findall(r'fill="(#\w+)"><title>Query (\w+)', chart)
        self.assertEqual(bars, [(OURS, "faster"), (THEIRS, "untouched"), (OURS, "slower")])
        self.assertIn("geometric mean 1.59×", chart)


if __name__ == "__main__":
    unittest.main()
