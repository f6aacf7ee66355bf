"""Forward prices, duration curves and plants' earnings, as CSV files and for the report."""

from pathlib import Path
from typing import Any

import numpy as np

from jade.files.csv_rows import write_records
from jade.simulation.earnings import Earnings
from jade.simulation.prices import EXCEEDED, PRODUCTS, PriceProducts
from jade.simulation.statistics import SPREAD_PERCENTILES

OWNED = ("forward_prices.csv", "price_duration.csv", "station_earnings.csv")


def write_price_files(folder: Path, prices: PriceProducts, earnings: Earnings) -> dict[str, Any]:
    """Returns the same figures, for the report's context."""
    values, periods, forward = prices.forward(), list(prices.periods), []
    for node, period, product in np.ndindex(values.shape[1:]):
        own = values[:, node, period, product]
        row = {"node": prices.nodes[node], "period": periods[period], "product": PRODUCTS[product]}
        forward.append(
            row | {"mean": float(own.mean())} | {f"p{p}": float(np.percentile(own, p)) for p in SPREAD_PERCENTILES}
        )
    curves = {node: curve.tolist() for node, curve in prices.duration_curves().items()}
    percents = (100 * EXCEEDED).round(6).tolist()
    duration = [
        {"node": node, "time_exceeded": percent, "price": price}
        for node, curve in curves.items()
        for percent, price in zip(percents, curve)
    ]
    plants = earnings.rows()
    for name, rows in zip(OWNED, (forward, duration, plants)):
        if rows:
            write_records(folder / name, rows)
    return {"forward": forward, "duration_curves": curves, "earnings": plants}
