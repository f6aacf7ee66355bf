"""Measures the gap, the water values away from the usual storage, a steady state and the weekly run."""

import itertools
import json
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import jade
from scripts.common import arguments, assemble, print_table, scratch_root

CASE = "benchmark-authority"
WEEKS, SHARES_OF_FULL = (10, 20, 30, 40), (0.25, 0.5, 0.75)
STEADY = {"Policy name": "steady", "Steady state": 0.93, "Sample start year": 1991, "Maximum iterations": 800}


def millions(mean: float | None, error: float | None) -> str:
    return f"${(mean or 0) / 1e6:,.1f}M ± {(error or 0) / 1e6:.1f}"


def trained_rows(case: jade.Case) -> Iterator[tuple[str, str]]:
    result = jade.train(case)
    timings = json.loads((case.policy_dir / "manifest.json").read_text())["timings"]
    yield f"Bound after {result.iterations:,} iterations", f"${result.lower_bound / 1e6:,.1f}M"
    yield "Measured cost, and gap", f"{millions(result.policy_cost, result.policy_cost_error)}, {result.gap_share:.1%}"
    yield "Time to measure it, against training's", f"{timings['measuring_seconds'] / result.seconds:.1%}"


def finite(root: Path, iterations: int) -> Iterator[tuple[str, str]]:
    yield from trained_rows(jade.load(CASE, root=root, overrides={"Maximum iterations": iterations}))


def water_value_errors(root: Path, weeks: Sequence[int], shares: Sequence[float], iterations: int) -> list[float]:
    """Those of the finite policy. Each reference is a policy of its own, which starts at that very storage."""
    case, errors = jade.load(CASE, root=root), []
    for week, share in itertools.product(weeks, shares):
        start = {"Problem start week": week + 1, "Number of weeks": case.settings.stages - week}
        keys = start | {"Initial storage share": share, "Policy name": "reference", "Maximum iterations": iterations}
        reference = jade.load(CASE, root=root, overrides=keys)
        stores = reference.model.stores
        found = jade.water_values(case, week=week, storage={store.name: store.initial for store in stores})
        known = jade.train(reference).water_values
        differences = [found.water_values[store.name] - known[store.name] for store in stores]
        energies = [store.initial * store.content for store in stores]
        errors.append(abs(float(np.average(differences, weights=energies))))
    return errors


def water_values(root: Path) -> Iterator[tuple[str, str]]:
    errors = water_value_errors(root, WEEKS, SHARES_OF_FULL, 300)
    yield f"Mean and worst error of {len(errors)} national values", f"${np.mean(errors):.1f} and ${max(errors):.1f}/MWh"


def weekly(shared: Path, root: Path) -> Iterator[tuple[str, str]]:
    shutil.copytree(shared / "jade-inputs/nz-2024", root / "Input/nz-2024")
    runs: dict[str, dict[str, object]] = {
        "Week 25": {"Problem start week": 25, "Policy name": "before"},
        "Week 26, from those states": {"Maximum iterations": 150, "Use visited states from": "nz-2024/before"},
        "Week 26, from nothing and with no sweeps": {"Maximum iterations": 800, "Sweeps": False},
    }
    for name, keys in runs.items():
        result = jade.train(jade.load("nz-2024", root=root, overrides={"Problem start week": 26} | keys))
        yield f"{name}: bound after {result.iterations} iterations", f"${result.lower_bound / 1e6:,.1f}M"


def steady(root: Path) -> Iterator[tuple[str, str]]:
    yield from trained_rows(jade.load(CASE, root=root, overrides=STEADY))


if __name__ == "__main__":
    given = arguments(__doc__, 1000).parse_args()
    with scratch_root() as folder:
        assemble(given.shared, folder, CASE)
        print_table(["Finite", "Result"], finite(folder, given.iterations))
        print_table(["Water values", "Result"], water_values(folder))
        print_table(["Steady state", "Result"], steady(folder))
        print_table(["A week later", "Result"], weekly(given.shared, folder))
