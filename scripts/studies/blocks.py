"""Cuts 2024 into load blocks by a real demand profile, and sets each simulation against the hourly one."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jade
from jade.arrays import Doubles
from scripts.common import arguments, print_table, scratch_root

CASE = "nz-2024"
COUNTS = (3, 5, 8, 12)
NODE = "NI"
TIMED_ITERATIONS = 10


class Outcome(NamedTuple):
    # By inflow year.
    costs: Doubles
    # The highest price at the node, by inflow year and week.
    peak_prices: Doubles
    cpu_seconds: float


def simulate(case: jade.Case, prices: str) -> Outcome:
    start = time.process_time()
    result = jade.simulate(case, threads=1)
    cpu_seconds = time.process_time() - start
    costs = result.table("stages").groupby("simulation").present_cost.sum().to_numpy()
    at_node = result.table(prices).query(f"node == '{NODE}'")
    return Outcome(costs, at_node.groupby(["simulation", "stage"]).value.max().to_numpy(), cpu_seconds)


def rows(root: Path, iterations: int, years: str) -> Iterator[list[str]]:
    """All simulate one policy, so they differ in their blocks alone. Training is only timed."""

    def load(keys: dict) -> jade.Case:
        return jade.load(CASE, root=root, overrides={"Simulation years": years} | keys)

    def row(name: str, own: Outcome, training: str) -> list[str]:
        errors = own.costs / hourly.costs - 1
        return [
            name,
            f"{own.costs.mean() / 1e6:.1f}",
            f"{own.costs.mean() / hourly.costs.mean() - 1:+.2%}",
            f"{errors[np.abs(errors).argmax()]:+.2%}",
            f"{own.peak_prices.mean():.0f}",
            f"{own.peak_prices.mean() / hourly.peak_prices.mean() - 1:+.1%}",
            f"{own.cpu_seconds:.1f}",
            training,
        ]

    jade.train(load({"Maximum iterations": iterations}), threads=1)
    simulate(load({}), "price")  # So that no timed run pays for imports.
    hourly = simulate(load({"Simulation resolution": "hourly"}), "period_price")
    yield row("Hourly", hourly, "")
    for count in (None, *COUNTS):
        keys = {"Scenario": jade.prepare(load({}), scenario=f"b{count}", blocks=count).path.name} if count else {}
        own, timed = (
            simulate(load(keys), "price"),
            load(keys | {"Policy name": "t", "Maximum iterations": TIMED_ITERATIONS}),
        )
        start = time.process_time()
        jade.train(timed, threads=1)
        yield row(str(count or "3, by the clock"), own, f"{time.process_time() - start:.1f}")


if __name__ == "__main__":
    parser = arguments(__doc__, 100)
    parser.add_argument("--years", default="2021-2024", help="the inflow years to simulate, as a set")
    given = parser.parse_args()
    with scratch_root() as folder:
        (folder / "Input" / CASE).mkdir(parents=True)
        for path in (*(given.shared / "jade-inputs" / CASE).iterdir(), given.shared / "nz-weather/profiles.csv"):
            shutil.copyfile(path, folder / "Input" / CASE / path.name)
        header = [
            "Blocks",
            "Mean cost ($M)",
            "Error",
            "In the worst year",
            "Peak price ($/MWh)",
            "Error",
            "Simulation (CPU s)",
            f"{TIMED_ITERATIONS} iterations (CPU s)",
        ]
        print_table(header, rows(folder, given.iterations, given.years))
