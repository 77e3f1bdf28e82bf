"""Links between the pages resolve, the files that they name exist, and the reference leaves nothing out."""

import re
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("src/**/*.md")])
PATH = re.compile(
    r"`((?:src|core|pg|index|join|lookup_function|test|sql|scripts|bench|docs|install)/[\w./*-]*)`"
)


def prose(page: Path) -> str:
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page: Path) -> Iterator[tuple[str, Path, str]]:
    """Each local link, with the file and the anchor that it leads to."""
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        if not re.match(r"[a-z]+:", link):
            name, _, anchor = link.partition("#")
            yield link, (page.parent / name).resolve() if name else page, anchor


def broken_links(page: Path) -> list[str]:
    return [
        f"{page.name}: {link}"
        for link, target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


def found_in(pattern: str, files: str) -> set[str]:
    return {name for file in ROOT.glob(files) for name in re.findall(pattern, file.read_text())}


class Pages(unittest.TestCase):
    maxDiff = None

    def test_a_broken_link_is_found(self) -> None:
        with tempfile.TemporaryDirectory() as directory:
            page = Path(directory, "a.md")
            page.write_text(
                "# A `b`, c\n[1](#a-b-c) [2](a.md#d) [3](e.md) [4](https://example.org) `f[5](g)`"
            )
            self.assertEqual(broken_links(page), ["a.md: a.md#d", "a.md: e.md"])

    def test_links_resolve(self) -> None:
        self.assertEqual([link for page in PAGES for link in broken_links(page)], [])

    def test_every_page_and_chart_is_linked(self) -> None:
        linked = {target for page in PAGES for _, target, _ in links(page) if target != page}
        self.assertEqual({*PAGES, *ROOT.glob("docs/charts/*")} - linked, {ROOT / "README.md"} - linked)

    def test_named_files_exist(self) -> None:
        missing = [
            f"{page.name}: {name}"
            for page in PAGES
            for name in PATH.findall(prose(page))
            if not any(any(base.glob(name.rstrip("/"))) for base in (ROOT, ROOT / "src"))
        ]
        self.assertEqual(missing, [])

    def test_the_reference_names_every_object_and_setting(self) -> None:
        objects = found_in(
            r"CREATE (?:FUNCTION|AGGREGATE|VIEW|EVENT TRIGGER) (?:\S+\.)?(detmphf_\w+)", "install/*.sql"
        )
        settings = found_in(r'"(detmphf\.\w+)",', "src/**/*.c")
        self.assertLessEqual({"detmphf_get", "detmphf.cache_size"}, objects | settings)
        objects -= {name for name in objects if name.startswith("detmphf_untyped_")}  # a type's own functions
        named = found_in(r"detmphf[_.]\w+", "docs/reference.md")
        self.assertEqual((objects | settings) - named, set())


if __name__ == "__main__":
    unittest.main()
