"""The inflow model that a policy was trained on, in files that can be edited and given back."""

from pathlib import Path

import numpy as np

from jade.files.csv_rows import cell, write_rows
from jade.inflows.model import InflowModel
from jade.settings.keys import Settings


def write_inflow_files(folder: Path, settings: Settings, inflows: InflowModel) -> None:
    record, period = inflows.record, inflows.calendar.period_name.upper()
    recorded = ~np.isnan(inflows.adjusted[..., 0])
    with (folder / "adjusted_inflows.csv").open("wb") as file:
        file.write(", ".join(["YEAR", period, *map(cell, record.sites)]).replace(', "', ',"').encode() + b"\n")
        dates = [f"{record.first_year + year},{week + 1}," for year, week in np.argwhere(recorded).tolist()]
        write_rows(file, dates, inflows.adjusted[recorded])
    if settings.inflow_model == "markov":
        with (folder / "markov_transitions.csv").open("wb") as file:
            file.write(f"{period},FROM_STATE,TO_STATE,PROBABILITY\n".encode())
            keys = [f"{p + 1},{a + 1},{b + 1}," for p, a, b in np.ndindex(inflows.chain.transitions.shape)]
            write_rows(file, keys, inflows.chain.transitions.reshape(-1, 1))
        with (folder / "markov_thresholds.csv").open("wb") as file:
            file.write(f"{period},STATE,LEAST_ENERGY_INFLOW\n".encode())
            keys = [f"{p + 1},{state + 1}," for p, state in np.ndindex(inflows.chain.thresholds.shape)]
            write_rows(file, keys, inflows.chain.thresholds.reshape(-1, 1))
    if inflows.autoregression:
        forecast = inflows.autoregression.forecast
        with (folder / "inflow_coefficients.csv").open("wb") as file:
            lags = ",".join(f"LAG_{lag + 1}" for lag in range(forecast.weights.shape[2]))
            file.write(f"{period},SITE,FOLLOWS,CONSTANT,{lags}\n".encode())
            pairs = [f"{cell(site)},{cell(name)}," for site, name in zip(record.sites, forecast.follows)]
            keys = [f"{p + 1},{pair}" for p in range(len(forecast.constant)) for pair in pairs]
            write_rows(file, keys, np.dstack([forecast.constant, forecast.weights]).reshape(len(keys), -1))
