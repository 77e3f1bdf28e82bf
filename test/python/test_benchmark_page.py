"""A run of the benchmark rewrites only what it measured, and never mixes two machines on the page."""

import sys
import tempfile
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "bench"))

from harness import page
from harness.charts import Chart, Panel
from harness.feature import Section
from harness.results import Figure, Results
from harness.tables import Table

SECTIONS = [Section(name, "", [Table(name), Chart(name, name, [Panel("s", name, "s")])]) for name in "AB"]


class Page(unittest.TestCase):
    def setUp(self) -> None:
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.path = self.directory / "page.md"
        self.path.write_text(page.block("machine", "another\n") + "prose\n" + page.block("results", "111\n"))

    def measure(self, store: str, **figures: float) -> str:
        results = Results(self.directory / store)
        for workload, figure in figures.items():
            results.add(Figure(workload, "detmphf", "s"), figure)
        page.update(self.path, results, SECTIONS)
        return self.path.read_text()

    def test_another_machine_is_replaced_only_as_a_whole(self) -> None:
        before = self.path.read_text()
        self.assertEqual(self.measure("first.tsv", A=222), before)
        text = self.measure("first.tsv", B=333)
        self.assertRegex(text, r"(?s)prose.* 222 .* 333 ")
        self.assertNotIn("111", text)
        self.assertEqual(page.find_block(text, "machine"), page.describe_machine())

    def test_one_part_leaves_the_other_tables_and_charts(self) -> None:
        self.measure("first.tsv", A=222, B=333)
        text = self.measure("second.tsv", B=444)
        self.assertRegex(text, r"(?s) 222 .* 444 ")
        self.assertNotIn("333", text)
        self.assertIn(">222<", (self.directory / "charts/A.svg").read_text())
        self.assertIn(">444<", (self.directory / "charts/B.svg").read_text())


if __name__ == "__main__":
    unittest.main()
