"""Repeats Shapiro et al.'s experiments on the 120-month Brazilian case, and plots each month's cost."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import jade
from jade.arrays import Doubles
from scripts.common import CLASSIC, arguments, print_table, scratch_root
from scripts.generators.msppy import import_msppy

NEUTRAL = "Risk neutral"
RISKS = {NEUTRAL: {}, **{f"λ = 0.15, tail {tail}": {"Risk lambda": 0.15, "Risk beta": tail} for tail in (0.05, 0.1)}}
STARTS = {f"Start {share:.0%} full": {"Initial storage share": share} for share in (0.25, 0.75)}
STATISTICS = {"Mean": None, "95th percentile": 95, "99th percentile": 99}


def train_all(root: Path, iterations: int, costs: dict[str, Doubles]) -> Iterator[list[str]]:
    for name, keys in (RISKS | STARTS).items():
        case = jade.load("brazil", root=root, overrides={"Maximum iterations": iterations, **CLASSIC, **keys})
        trained = jade.train(case)
        monthly = costs[name] = jade.simulate(case).table("stages")["present_cost"].to_numpy().reshape(-1, 120) / 1e6
        discounted = monthly @ (1 + case.settings.discount_rate) ** -np.arange(120.0)
        figures = trained.lower_bound / 1e6, discounted.mean(), np.percentile(monthly, 99, axis=0).mean()
        yield [name, *(f"{figure:.1f}" for figure in figures)]


def plot(costs: dict[str, Doubles], path: Path) -> None:
    figure, grid = plt.subplots(2, 3, figsize=(13, 6.5), sharex=True, layout="constrained")
    for row, names in zip(grid, (RISKS, STARTS)):
        for axes, (title, percentile) in zip(row, STATISTICS.items()):
            for name in names:
                series = np.percentile(costs[name], percentile, axis=0) if percentile else costs[name].mean(axis=0)
                axes.plot(range(1, 121), series, label=name, linewidth=1.2)
            axes.set(title=title, xlabel="Month", ylabel="Cost of the month (millions)", ylim=(0, None))
        row[0].legend()
    figure.savefig(path, dpi=80)


def autoregressive(root: Path, iterations: int) -> Iterator[list[str]]:
    keys = {"Maximum iterations": iterations, **CLASSIC}
    case = jade.load("brazil", root=root, run_file="run_autoregressive.csv", overrides=keys)
    trained = jade.train(case)
    monthly = jade.simulate(case).table("stages")["present_cost"].to_numpy().reshape(-1, 120)
    in_sample = monthly @ (1 + case.settings.discount_rate) ** -np.arange(120.0)
    found = jade.assess(case, iterations=iterations // 6)
    yield ["Solves handed over", f"{trained.handed_over} of {trained.solves:,}"]
    yield ["Bound", f"{trained.lower_bound / 1e6:.1f}"]
    yield [
        "In-sample cost",
        f"{in_sample.mean() / 1e6:.1f} ± {1.96 * in_sample.std() / len(in_sample) ** 0.5 / 1e6:.1f}",
    ]
    yield ["In-sample gap", f"{1 - trained.lower_bound / in_sample.mean():.1%}"]
    yield ["Out-of-sample cost", f"{found.upper_estimate / 1e6:.1f} + {found.upper_error / 1e6:.1f}"]
    yield ["Lower estimate", f"{found.lower_estimate / 1e6:.1f} − {found.lower_error / 1e6:.1f}, {found.effort}"]
    yield ["Gap bound", f"{(found.gap_bound or 0) / 1e6:.1f}; {found.advice}"]


if __name__ == "__main__":
    parser = arguments(__doc__, 3000)
    parser.add_argument("--plot", type=Path, default=Path(__file__).parents[2] / "docs/images/brazil.png")
    given = parser.parse_args()
    with scratch_root() as folder:
        import_msppy(given.shared / "brazil", folder / "Input/brazil")
        monthly_costs: dict[str, Doubles] = {}
        header = ["Run", "Bound", "Mean discounted cost", "Mean monthly 99th percentile"]
        print_table(header, train_all(folder, given.iterations, monthly_costs))
        plot(monthly_costs, given.plot)
        print_table(["Lag-one model", "Millions"], autoregressive(folder, given.iterations))
