"""Writes the machine's description, the tables and the charts of docs/benchmarks.md.

Each section stands between markers of its own, so that a run replaces only the
sections that it measured.  A section from another machine than the page's says so.
"""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

from .charts import Chart
from .feature import Section
from .results import Results

MACHINE, RESULTS = "machine", "results"


def version(*command: str) -> str | None:
    if shutil.which(command[0]) is None:
        return None
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    found = re.search(r"\d+\.\d+", output)
    return found[0] if found else None


def describe_machine() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpu, re.MULTILINE)
    flags = {"avx2": "AVX2", "avx512f": "AVX-512", "hypervisor": "virtual"}
    traits = [name for flag, name in flags.items() if flag in cpu.split()]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = {
        "PostgreSQL": version(os.environ.get("PG_CONFIG", "pg_config"), "--version"),
        "gcc": version("gcc", "-dumpfullversion"),
        "Rust": version("rustc", "--version"),
    }
    software = [platform.freedesktop_os_release()["PRETTY_NAME"]]
    software += [f"{name} {number}" for name, number in versions.items() if number]
    hardware = [model[1] if model else platform.machine(), f"{os.cpu_count()} cores", *traits]
    return f"- {', '.join(hardware)}, {memory:.0f} GB of memory\n- {', '.join(software)}\n"


def block(name: str, content: str) -> str:
    return f"<!-- begin {name} -->\n{content}<!-- end {name} -->\n"


def find_block(page: str, name: str) -> str | None:
    marker = re.escape(name)
    found = re.search(rf"<!-- begin {marker} -->\n(.*?)<!-- end {marker} -->\n", page, re.DOTALL)
    return found[1] if found else None


def replace_block(page: str, name: str, content: str) -> str:
    old = find_block(page, name)
    if old is None:
        raise SystemExit(f"bench: the page has lost the markers of its {name}")
    return page.replace(block(name, old), block(name, content))


def render_section(results: Results, section: Section, charts: Path) -> str:
    """Draws the section's charts too."""
    pieces = [f"## {section.title}\n", section.text.strip() + "\n"]
    for item in section.items:
        text = item.render(results.of_this_build())
        if text and isinstance(item, Chart):
            charts.mkdir(exist_ok=True)
            (charts / f"{item.name}.svg").write_text(text)
            text = f"![{item.title}](charts/{item.name}.svg)\n"
        pieces.append(text)
    return "\n".join(piece for piece in pieces if piece.strip())


def is_measured(results: Results, section: Section) -> bool:
    return section.workloads() <= {*results.workloads()}


def write_all(path: Path, results: Results, sections: list[Section]) -> None:
    """Replaces everything.  What has no stored figures is left out."""
    charts = path.parent / "charts"
    for chart in charts.glob("*.svg"):
        chart.unlink()
    blocks = [
        block(section.title, render_section(results, section, charts))
        for section in sections
        if section.workloads() & {*results.workloads()}
    ]
    page = replace_block(path.read_text(), MACHINE, describe_machine())
    path.write_text(replace_block(page, RESULTS, "\n".join(blocks)))


def update(path: Path, results: Results, sections: list[Section]) -> str:
    """Writes what this run has measured.  Says what it did."""
    page = path.read_text()
    machine = describe_machine()
    is_elsewhere = find_block(page, MACHINE) != machine
    if is_elsewhere and all(is_measured(results, section) for section in sections):
        write_all(path, results, sections)
        return f"{path.name} now shows this machine."

    blocks: list[str] = []
    written: list[str] = []
    for section in sections:
        content = find_block(page, section.title)
        if section.workloads() & results.fresh_workloads() and is_measured(results, section):
            content = render_section(results, section, path.parent / "charts")
            content += f"\nThis section was measured on another machine:\n\n{machine}" if is_elsewhere else ""
            written.append(section.title)
        if content is not None:
            blocks.append(block(section.title, content))
    path.write_text(replace_block(page, RESULTS, "\n".join(blocks)))
    return f"Sections written in {path.name}: {', '.join(written) or 'none'}."
