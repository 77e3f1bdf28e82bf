"""What a file of this folder declares to take part in the benchmark.

Every module that has a FEATURE is picked up.  dictionaries.py is an example.
"""

import importlib
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from .results import Results
from .server import Part
from .targets import Target


class Item(Protocol):
    """A table or a chart."""

    def workloads(self) -> list[str]:
        ...

    def render(self, results: Results) -> str:
        ...


@dataclass(frozen=True)
class Section:
    """A section of docs/benchmarks.md.  The text says what is measured, and holds no result."""

    title: str
    text: str
    items: Sequence[Item]

    def workloads(self) -> set[str]:
        return {workload for item in self.items for workload in item.workloads()}


@dataclass(frozen=True)
class Feature:
    title: str
    order: int  # features run and are shown in this order
    native_parts: Mapping[str, Callable[[Any], None]] = field(default_factory=dict)  # take a native.Program
    server_parts: Mapping[str, Part] = field(default_factory=dict)
    sections: Sequence[Section] = ()
    targets: Sequence[Target] = ()
    on_request: Sequence[str] = ()  # the parts that run only when they are named
    settings: Mapping[str, Mapping[str, str]] = field(
        default_factory=dict
    )  # of parts that need their own server
    loadable: Sequence[str] = ()  # the parts that heed --load

    @property
    def parts(self) -> list[str]:
        return [*self.native_parts, *self.server_parts]


def find_features() -> list[Feature]:
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = [importlib.import_module(f".{name}", __package__) for name in names]
    features: list[Feature] = [module.FEATURE for module in modules if hasattr(module, "FEATURE")]
    parts = [part for feature in features for part in feature.parts]
    titles = [section.title for feature in features for section in feature.sections]
    for listed in (parts, titles):
        if repeated := {name for name in listed if listed.count(name) > 1}:
            raise SystemExit(f"bench: {', '.join(sorted(repeated))} is declared twice")
    return sorted(features, key=lambda feature: (feature.order, feature.title))
