"""For each stage, the replication in which it was tightest, period by period."""

from typing import Any

import numpy as np

from jade.simulation.results import Results

_MOST_KEPT = 60


class TightWeeks:
    def __init__(self) -> None:
        self._by_step: dict[int, tuple[tuple[float, float], dict[str, Any]]] = {}

    def add(self, results: Results) -> None:
        if not results.keys("period_price"):
            return
        shortage, price = results["shortage"][..., 0].round(3), results["period_price"].mean(axis=2)
        for step in range(shortage.shape[1]):
            at = int(np.lexsort((price[:, step], shortage[:, step]))[-1])
            tightness = float(shortage[at, step]), float(price[at, step])
            if step not in self._by_step or tightness > self._by_step[step][0]:
                self._by_step[step] = tightness, _week(results, at, step)

    def weeks(self) -> list[dict[str, Any]]:
        """Those that shed most load first, then those with the highest prices."""
        return [week for _, week in sorted(self._by_step.values(), key=lambda pair: pair[0], reverse=True)[:_MOST_KEPT]]


def _week(results: Results, at: int, step: int) -> dict[str, Any]:
    hours = results["period_hours"][at, step]

    def series(name: str) -> dict[str, list[float]]:
        owners = [keys[0] for keys in results.keys(name)[:: len(hours)]]
        values = results[name][at, step].reshape(len(owners), len(hours)).round(1)
        return {owner: own.tolist() for owner, own in zip(owners, values) if own.any() or name == "period_price"}

    shed = results["period_shortage"][at, step].round(1)
    return {
        "step": step,
        "replication": int(results.replications[at]),
        "inflow_year": int(results.inflow_year[at, step]),
        "shortage": float(results["shortage"][at, step, 0]),
        "periods": len(hours),
        "prices": series("period_price"),
        "generation": series("period_generation") | ({"load shed": shed.tolist()} if shed.any() else {}),
        "consumption": series("period_consumption"),
    }
