"""Forward prices and price duration curves, gathered a chunk of replications at a time."""

import datetime
from collections import defaultdict

import numpy as np

from jade.arrays import Doubles
from jade.calendar import MONTHS_PER_YEAR, Calendar
from jade.models.model import Model
from jade.simulation.results import Results

PRODUCTS = ("baseload", "peak")
# Shares of the time, for the duration curves.
EXCEEDED = np.linspace(0, 1, 201)
# A chunk's prices are boiled down to this many, so that memory does not grow with the replications.
_SKETCH_POINTS, _MOST_SKETCHES = 20_000, 20


def delivery_periods(calendar: Calendar, stages: range) -> dict[str, Doubles]:
    """For each month and then each quarter, the share of each stage that falls in it."""
    months: dict[str, Doubles] = defaultdict(lambda: np.zeros(len(stages)))
    quarters: dict[str, Doubles] = defaultdict(lambda: np.zeros(len(stages)))
    for step, stage in enumerate(stages):
        year, period = calendar.date(stage)
        quarters[f"{year}-Q{(period - 1) * 4 // calendar.periods_per_year + 1}"][step] = 1
        first = datetime.date.fromisoformat(calendar.first_day(stage))
        days = 1 if calendar.periods_per_year == MONTHS_PER_YEAR else 7
        for day in range(days):
            months[f"{year}-{(first + datetime.timedelta(days=day)).month:02}"][step] += 1 / days
    return dict(months) | dict(quarters)


def block_prices(model: Model, results: Results) -> tuple[list[str], Doubles, Doubles]:
    """The nodes, their prices as replications by steps by nodes by blocks, and the blocks' durations by step."""
    nodes = [node for node, _ in results.keys("price")[:: len(model.blocks)]]
    prices = results["price"].reshape(*results.future_cost.shape, len(nodes), len(model.blocks))
    return nodes, prices, model.durations[(results.stages - 1) % model.calendar.stages]


class PriceProducts:
    def __init__(self, model: Model, stages: range) -> None:
        self._model, self.periods = model, delivery_periods(model.calendar, stages)
        self.nodes: list[str] = []
        self._forward: list[Doubles] = []
        self._sketches: dict[str, list[tuple[Doubles, Doubles]]] = defaultdict(list)

    def add(self, results: Results) -> None:
        self.nodes, prices, durations = block_prices(self._model, results)
        demand_mw = self._model.demand_mw[(results.stages - 1) % self._model.calendar.stages]
        is_peak = np.arange(durations.shape[1]) == np.where(durations > 0, demand_mw, -np.inf).argmax(axis=1)[:, None]
        # Periods by products by steps by blocks.
        weights = np.array(list(self.periods.values()))[:, None, :, None] * np.array([durations, durations * is_peak])
        self._forward.append(np.einsum("rsnb,pksb->rnpk", prices, weights / weights.sum(axis=(2, 3), keepdims=True)))
        if results.keys("period_price"):
            prices, durations = results["period_price"].reshape(*prices.shape[:3], -1), results["period_hours"][0]
        for index, node in enumerate(self.nodes):
            own = self._sketches[node]
            own.append(_sketch([(prices[:, :, index].ravel(), np.tile(durations.ravel(), len(prices)))]))
            if len(own) > _MOST_SKETCHES:
                own[:] = [_sketch(own)]

    def forward(self) -> Doubles:
        """Replications by nodes by periods by products."""
        return np.concatenate(self._forward)

    def duration_curves(self) -> dict[str, Doubles]:
        """For each node, the price that is exceeded for each share of the time in `EXCEEDED`."""
        return {node: _quantiles(*_sketch(own), 1 - EXCEEDED) for node, own in self._sketches.items()}


def _quantiles(values: Doubles, weights: Doubles, shares: Doubles) -> Doubles:
    return np.quantile(values[weights > 0], shares, weights=weights[weights > 0], method="inverted_cdf")


def _sketch(parts: list[tuple[Doubles, Doubles]]) -> tuple[Doubles, Doubles]:
    """Values with weights. Many are replaced by even quantiles, which keep the two extremes."""
    values, weights = (np.concatenate(part) for part in zip(*parts))
    if len(values) <= _SKETCH_POINTS:
        return values, weights
    even = _quantiles(values, weights, np.linspace(0, 1, _SKETCH_POINTS))
    return even, np.full(_SKETCH_POINTS, weights.sum() / _SKETCH_POINTS)
