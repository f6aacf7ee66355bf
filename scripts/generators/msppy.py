"""Turns msppy's four-region Brazilian data into an input directory: import_msppy.py SOURCE DEST.

The data is Lingquan Ding's (lingquant/msppy, BSD-3-Clause). run.csv is the published 120-month model with
independent inflows, and run_autoregressive.csv its lag-one variant.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

REGIONS = ("SE", "S", "NE", "N")
PLACES = (*REGIONS, "HUB")
MONTHLY_DISCOUNT = 0.9906
SPILL_COST = 0.001


def import_msppy(source: Path, target: Path) -> None:
    def read(name: str, separator: str = ",") -> pd.DataFrame:
        path = source / f"{name}.csv"
        return pd.read_csv(path, sep=separator, index_col=0, encoding="utf-8-sig")

    def write(name: str, header: str, rows: list) -> None:
        pd.DataFrame(rows, columns=header.split(",")).to_csv(target / f"{name}.csv", index=False, lineterminator="\n")

    hydro, demand, capacity, cost = read("hydro"), read("demand"), read("exchange"), read("exchange_cost")
    target.mkdir(parents=True, exist_ok=True)
    numbered = list(enumerate(REGIONS))
    regions = [
        (name, "region", *hydro.loc[f"StoredEnergy_{r}"], hydro.loc[f"hydro_{r}", "UB"], SPILL_COST)
        for r, name in numbered
    ]
    write(
        "regions",
        "REGION,KIND,MAX_STORAGE,INITIAL_STORAGE,MAX_HYDRO,SPILL_COST",
        [*regions, ("HUB", "hub", *[None] * 4)],
    )
    write("first_inflows", "SITE,INFLOW", [(name, hydro.loc[f"inflow_{r}", "INITIAL"]) for r, name in numbered])
    write("demand", "REGION,MONTH,DEMAND", [(n, m + 1, demand.iloc[m, r]) for r, n in numbered for m in range(12)])
    write("curtailment", "TIER,COST,DEPTH", [(tier + 1, *row) for tier, row in enumerate(read("deficit").to_numpy())])
    plants = [
        (f"{name}_{index + 1:02}", name, *row)
        for r, name in numbered
        for index, row in enumerate(read(f"thermal_{r}").to_numpy())
    ]
    write("thermal_plants", "PLANT,REGION,MIN_OUTPUT,CAPACITY,COST", plants)
    links = [(PLACES[a], PLACES[b], capacity.iloc[a, b], cost.iloc[a, b]) for a, b in np.argwhere(capacity) if a != b]
    write("exchanges", "FROM,TO,CAPACITY,COST", links)

    history = [read(f"hist_{r}", ";").dropna() for r, _ in numbered]
    years = sorted(set.intersection(*(set(table.index) for table in history)))
    inflows = [(year, m + 1, *(table.loc[year].iloc[m] for table in history)) for year in years for m in range(12)]
    write("inflows", f"YEAR,MONTH,{','.join(REGIONS)}", inflows)

    weight, level = read("gamma").to_numpy(), read("exp_mu").to_numpy()
    constant, lag = (1 - weight) * level, weight * level / np.roll(level, 1, axis=0)
    rows = [
        (m + 1, name, constant[m, r], lag[m, r], *read(f"sigma_{m}").iloc[r]) for m in range(12) for r, name in numbered
    ]
    write("inflow_coefficients", "MONTH,SITE,CONSTANT,LAG_1," + ",".join(f"COVARIANCE_{n}" for n in REGIONS), rows)

    common = (
        f"Model,aggregate\nProblem start year,{years[-1] + 1}\nNumber of stages,120\n"
        f"Discount rate,{1 / MONTHLY_DISCOUNT - 1!r}\nMaximum iterations,3000\nSimulation name,simulation\n"
        "Simulation sample size,2000\nWrite large CSV files,FALSE\nRandom seed,1\n"
    )
    (target / "run.csv").write_text(f"Policy name,independent\n{common}", encoding="utf-8")
    (target / "run_autoregressive.csv").write_text(
        f"Policy name,autoregressive\n{common}Inflow model,autoregressive\nInflow samples,100\n"
        "Inflow coefficients from,inflow_coefficients.csv\n",
        encoding="utf-8",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    arguments = parser.parse_args()
    try:
        import_msppy(arguments.source, arguments.target)
    except (OSError, KeyError, ValueError) as error:
        sys.exit(f"Cannot import {arguments.source}: {error}")
