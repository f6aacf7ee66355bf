"""Measures the gap, the water values away from the usual storage, and a steady state, on the benchmark case."""

import json
import re
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jade
from jade.jobs.steps.computing import Computing
from jade.jobs.steps.open_policy import saved_policy
from jade.sddp.policy import PATHS_PER_ROLLOUT
from jade.simulation.statistics import margin
from scripts.common import arguments, assemble, print_table, scratch_root

CASE = "benchmark-authority"
STEADY = {"Policy name": "steady", "Steady state": 0.93, "Sample start year": 1991, "Maximum iterations": 800}


def plain_costs(case: jade.Case, paths: int, years: int) -> np.ndarray:
    """Weeks by paths, by following the policy."""
    rng, costs = np.random.default_rng(0), []
    with saved_policy(case, Computing()) as opened:
        graph, steps = opened.policy.graph, years * case.settings.stages
        for count in np.diff([*range(0, paths, PATHS_PER_ROLLOUT), paths]).tolist():
            drawn = graph.process.walk(graph.process.sampler(rng, count, steps), count, steps)
            costs.append(opened.policy.roll_out(drawn, graph.initial_state).costs)
    return np.hstack(costs)


def millions(mean: float | None, error: float | None) -> str:
    return f"${(mean or 0) / 1e6:,.1f}M ± {(error or 0) / 1e6:.1f}"


def trained_rows(case: jade.Case) -> Iterator[tuple[str, str]]:
    result = jade.train(case)
    timings = json.loads((case.policy_dir / "manifest.json").read_text())["timings"]
    yield f"Bound after {result.iterations:,} iterations", f"${result.lower_bound / 1e6:,.1f}M"
    yield "Measured cost, and gap", f"{millions(result.policy_cost, result.policy_cost_error)}, {result.gap_share:.1%}"
    yield "Time to measure it, against training's", f"{timings['measuring_seconds'] / result.seconds:.1%}"


def finite(root: Path, shared: Path, iterations: int) -> Iterator[tuple[str, str]]:
    case = jade.load(CASE, root=root, overrides={"Maximum iterations": iterations})
    yield from trained_rows(case)
    totals = plain_costs(case, 10_000, 1).sum(axis=0)
    yield "Cost from 10,000 plain simulations", millions(totals.mean(), margin(totals))
    known = re.findall(r"^\| (\d+) \| (\d+)% \| ([\d.]+) \|", (shared / "convergence.md").read_text(), re.M)
    manifest = json.loads((case.policy_dir / "manifest.json").read_text())
    for name, refine in (("From the cuts", False), ("With `--refine`", True)):
        errors, seconds = [], []
        for week, percent, value in known:
            storage = {store.name: store.upper[int(week) - 1] * int(percent) / 100 for store in case.model.stores}
            started = time.perf_counter()
            found = jade.water_values(case, week=int(week), storage=storage, refine=refine)
            seconds.append(time.perf_counter() - started)
            energy = {store.name: storage[store.name] * store.content for store in case.model.stores}
            national = sum(found.water_values[lake] * energy[lake] for lake in energy) / sum(energy.values())
            errors.append(abs(national - float(value)))
        slowest = max(seconds) / manifest["timings"]["training_seconds"] * manifest["iterations"]
        yield (
            f"{name}: mean and worst error of {len(errors)} water values",
            f"${np.mean(errors):.1f} and ${max(errors):.1f}/MWh, in up to {slowest:.0f} iterations' time",
        )


def steady(root: Path) -> Iterator[tuple[str, str]]:
    case = jade.load(CASE, root=root, overrides=STEADY)
    yield from trained_rows(case)
    later = plain_costs(case, 256, 6)[case.settings.stages :].sum(axis=0) / 5
    yield "Cost a year in years 2 to 6", millions(later.mean(), margin(later))


if __name__ == "__main__":
    given = arguments(__doc__, 1000).parse_args()
    with scratch_root() as folder:
        assemble(given.shared, folder, CASE)
        print_table(["Finite", "Result"], finite(folder, given.shared, given.iterations))
        print_table(["Steady state", "Result"], steady(folder))
