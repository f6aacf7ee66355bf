"""Measures the gap, the water values away from the usual storage, a steady state and the weekly run."""

import argparse
import itertools
import json
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

import jade
from scripts.common import arguments, assemble, print_table, scratch_root

CASE, RENEWABLES = "benchmark-authority", "benchmark-renewables"
WEEKS, SHARES_OF_FULL = (10, 20, 30, 40), (0.25, 0.5, 0.75)
STEADY = {"Steady state": 0.93, "Sample start year": 1991, "Maximum iterations": 800}

Row = tuple[str, ...]


def trained_row(name: str, case: jade.Case) -> Row:
    result = jade.train(case)
    timings = json.loads((case.policy_dir / "manifest.json").read_text())["timings"]
    return (
        name,
        f"{result.iterations:,}",
        f"{result.lower_bound / 1e6:,.1f}",
        f"{(result.policy_cost or 0) / 1e6:,.1f} ± {(result.policy_cost_error or 0) / 1e6:.1f}",
        f"{result.gap_share:.2%}",
        f"{timings['measuring_seconds'] / result.seconds:.1%}",
    )


def seeded(root: Path, name: str, seed: int, keys: Mapping[str, object]) -> jade.Case:
    return jade.load(name, root=root, overrides={"Random seed": seed, "Policy name": f"seed-{seed}", **keys})


def print_gaps(title: str, cases: Iterable[jade.Case]) -> None:
    header = title, "Iterations", "Bound ($M)", "Cost ($M)", "Gap", "Time to measure it, against training's"
    print_table(header, (trained_row(f"Seed {case.settings.seed}", case) for case in cases))


def water_value_errors(
    root: Path, cases: Sequence[jade.Case], weeks: Sequence[int], shares: Sequence[float], iterations: int
) -> np.ndarray:
    """Trained finite cases by points. Each reference is a policy of its own, which starts at that very storage."""
    errors = []
    for week, share in itertools.product(weeks, shares):
        start = {"Problem start week": week + 1, "Number of weeks": cases[0].settings.stages - week}
        keys = start | {"Initial storage share": share, "Policy name": "reference", "Maximum iterations": iterations}
        reference = jade.load(CASE, root=root, overrides=keys)
        stores, known = reference.model.stores, jade.train(reference).water_values
        storage = {store.name: store.initial for store in stores}
        found = [jade.water_values(case, week=week, storage=storage).water_values for case in cases]
        differences = [[own[store.name] - known[store.name] for store in stores] for own in found]
        errors.append(np.average(differences, axis=1, weights=[store.initial * store.content for store in stores]))
    return np.abs(errors).T


def finite(given: argparse.Namespace, root: Path) -> None:
    cases = [seeded(root, CASE, seed, {"Maximum iterations": given.iterations}) for seed in given.seeds]
    print_gaps("Finite", cases)
    errors = water_value_errors(root, cases, WEEKS, SHARES_OF_FULL, 300)
    rows = ((f"Seed {seed}", f"{own.mean():.1f}", f"{own.max():.1f}") for seed, own in zip(given.seeds, errors))
    print_table(["National water values", "Mean error ($/MWh)", "Worst"], rows)


def long(given: argparse.Namespace, root: Path) -> None:
    print_gaps("Long", (seeded(root, CASE, seed, {"Maximum iterations": 5 * given.iterations}) for seed in given.seeds))


def renewables(given: argparse.Namespace, root: Path) -> None:
    assemble(given.shared, root, RENEWABLES)
    keys = {"Maximum iterations": given.iterations}
    print_gaps("Renewables", (seeded(root, RENEWABLES, seed, keys) for seed in given.seeds))


def steady(given: argparse.Namespace, root: Path) -> None:
    print_gaps("Steady state", (seeded(root, CASE, seed, STEADY) for seed in given.seeds))


def weekly(given: argparse.Namespace, root: Path) -> None:
    shutil.copytree(given.shared / "jade-inputs/nz-2024", root / "Input/nz-2024")
    runs: dict[str, dict[str, object]] = {
        "Week 25": {"Problem start week": 25, "Policy name": "before"},
        "Week 26, from those states": {"Maximum iterations": 150, "Use visited states from": "nz-2024/before"},
        "Week 26, from nothing and with no sweeps": {"Maximum iterations": 800, "Sweeps": False},
    }

    def row(seed: int, name: str) -> Row:
        result = jade.train(seeded(root, "nz-2024", seed, {"Problem start week": 26} | runs[name]))
        return name, str(seed), str(result.iterations), f"{result.lower_bound / 1e6:,.1f}"

    rows = itertools.starmap(row, itertools.product(given.seeds, runs))
    print_table(["A week later", "Seed", "Iterations", "Bound ($M)"], rows)


PARTS = {part.__name__: part for part in (finite, long, renewables, steady, weekly)}

if __name__ == "__main__":
    parser = arguments(__doc__, 1000)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    chosen = parser.parse_args()
    with scratch_root() as folder:
        assemble(chosen.shared, folder, CASE)
        for part in chosen.parts:
            PARTS[part](chosen, folder)
