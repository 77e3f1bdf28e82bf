"""What a run prints: every figure of the workloads, and the scorecard of targets."""

from .feature import Feature
from .results import MANY_SAMPLES, Results
from .tables import Table, markdown
from .targets import target_row


def render(results: Results, features: list[Feature], workloads: set[str]) -> str:
    """Shows these workloads, and the targets of the features that they belong to."""
    pieces = [
        "Figures are medians.  ± is half the range of the runs, or of their middle half if there are "
        f"{MANY_SAMPLES} or more.  Times in ns are for one key.\n"
    ]
    pieces += [
        Table(name, f"### {name}").render(results) for name in results.workloads() if name in workloads
    ]
    for feature in features:
        if any(target.ours.workload in workloads for target in feature.targets):
            rows = [target_row(results, target) for target in feature.targets]
            header = ["", "detmphf", "Peer", "Ratio", "Target", ""]
            pieces.append(f"### Targets: {feature.title}\n\n{markdown(header, rows, 'lllrll')}")
    return "\n".join(pieces)
