"""Repeats Foster's experiments on JADE's default inputs with 1970 to 2013: average costs, then cut selection."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jade
from jade.simulation.statistics import margin
from scripts.common import CLASSIC, arguments, print_table, scratch_root

SIMULATED_YEARS = 10_000
# Successive years share storage, so the interval comes from means of batches of years.
BATCH_YEARS = 20
SELECTIONS = {
    "Off": {"Cut selection": -1},
    "Level 1": {},
    "Level 3": {"Cut selection level": 3},
    "Level 1 and 2,000 drawn states": {"Cut selection samples": 2000},
}


def load(data: Path, root: Path, keys: dict) -> jade.Case:
    common = {"Sample start year": 1970, "Sample end year": 2013, "Write large CSV files": False}
    return jade.load(data, root=root, overrides=CLASSIC | common | keys)


def average_costs(data: Path, root: Path, iterations: int) -> Iterator[list[str]]:
    for model, interval in (("independent", 100), ("independent", 200), ("independent", 500), ("markov", 100)):
        keys = {"Steady state": 1, "Terminal update interval": interval, "Inflow model": model}
        case = load(data, root, keys | {"Maximum iterations": iterations, "Simulation sample size": SIMULATED_YEARS})
        trained = jade.train(case)
        last = json.loads((trained.policy_dir / "average_cost.json").read_text())[-1]
        simulated = ""
        if interval == 100:
            yearly = np.loadtxt(jade.simulate(case).simulation_dir / "TotalCost.csv") / 1e6
            simulated = f"{yearly.mean():.2f} ± {margin(yearly.reshape(-1, BATCH_YEARS).mean(axis=1)):.2f}"
        states = range(1, 2 + (model == "markov"))
        values = [jade.water_values(case, week=26, markov_state=state).water_values["LAKE_PUKAKI"] for state in states]
        yield [
            model,
            str(interval),
            *(f"{last[key] / 1e6:.2f}" for key in ("delta", "delta_spread")),
            simulated,
            f"{trained.water_values['LAKE_PUKAKI']:.1f}",
            " / ".join(f"{value:.1f}" for value in values),
        ]


def selections(data: Path, root: Path, iterations: int) -> Iterator[list[str]]:
    for name, keys in SELECTIONS.items():
        row = [name]
        for accelerator, count in ((True, iterations // 4), (False, iterations // 20)):
            # Fewer outcomes make the LP solver's run bearable.
            years = {} if accelerator else {"Sample start year": 2004}
            case = load(data, root, keys | years | {"Maximum iterations": count})
            trained = jade.train(case, accelerator=accelerator, threads=None if accelerator else 1)
            row += [f"{trained.seconds:.1f}", f"{trained.lower_bound / 1e6:.2f}"]
        yield row


if __name__ == "__main__":
    given = arguments(__doc__, 2000).parse_args()
    inputs = given.shared / "jade-inputs/default"
    with scratch_root() as folder:
        print_table(
            ["Inflows", "Interval", "δ ($M)", "Spread", "Simulated ($M)", "Pukaki, week 1", "Week 26, wet / dry"],
            average_costs(inputs, folder, given.iterations),
        )
        print_table(
            ["Selection", "Accelerator (s)", "Bound ($M)", "LP solver alone (s)", "Bound ($M)"],
            selections(inputs, folder, given.iterations),
        )
