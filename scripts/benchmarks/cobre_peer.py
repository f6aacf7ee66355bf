"""Runs an imported Brazilian case in Cobre, for the benchmark. Cobre needs Python 3.12, so it gets its own process.

A stage is 720 hours and each reservoir makes 1 MW per m³/s, so that a flow in m³/s is a number of MW-months.
Cobre's own deficit tiers cannot follow demand from month to month, so the tiers are thermal plants.
"""

import json
import subprocess
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jade.case.case import Case

HOURS = 720
HM3_PER_MW_MONTH = HOURS * 0.0036
CUT_SELECTIONS: dict[str, Any] = {
    "none": None,
    "level1": {"method": "level1", "check_frequency": 5},
    "lml1": {"method": "lml1", "check_frequency": 1},
    "domination": {"method": "domination", "check_frequency": 5, "domination_tolerance": 1e-8},
    "dynamic": {"method": "dynamic"},
}
_RUN = (
    "import sys, json, cobre; r = cobre.run.run(sys.argv[1], output_dir=sys.argv[1] + '/output', threads=1);"
    "print(json.dumps([r['lower_bound'], r['total_time_ms']]))"
)
_PENALTIES = (
    "diversion", "evaporation_violation", "filling_target_violation", "generation_violation_below",
    "outflow_violation_above", "outflow_violation_below", "storage_violation_below", "turbined_violation_below",
    "water_withdrawal_violation",
)  # fmt: skip


def run_cobre(python: str, case: Case, folder: Path, iterations: int, selection: str) -> tuple[float, float]:
    """Cobre's bound in our units, and the seconds that it reports for training."""
    training = {
        "selection": {"method": "sampled", "forward_passes": 1},
        "stopping_rules": [{"type": "iteration_limit", "limit": iterations}],
        "tree_seed": 1,
        "scenario_source": {"seed": 1, "inflow": {"scheme": "in_sample"}, "openings": {"source": "file"}},
        "cut_selection": {"selection": CUT_SELECTIONS[selection]},
    }
    config = {"training": training, "modeling": {"inflow_non_negativity": {"method": "none"}}}
    for name, content in (_files(case) | {"config.json": config | {"simulation": {"enabled": False}}}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            (folder / name).write_text(json.dumps(content, default=float))
        else:
            table = pd.DataFrame(content)
            kinds = {c: "int32" if c.endswith("_id") else "uint32" if c.endswith("_index") else float for c in table}
            table.astype(kinds).to_parquet(folder / name, index=False, compression=None)
    done = subprocess.run([python, "-c", _RUN, str(folder)], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"Cobre failed: {done.stderr}")
    bound, milliseconds = json.loads(done.stdout.splitlines()[-1])
    return bound / HOURS, milliseconds / 1000


def _entity(index: int, name: str) -> dict[str, Any]:
    return {"id": index, "name": name, "operational_start_date": "2000-01-01"}


def _files(case: Case) -> dict[str, Any]:
    def read(name: str) -> list[Any]:
        return list(pd.read_csv(case.directory / f"{name}.csv").itertuples())

    places = {row.REGION: row for row in sorted(read("regions"), key=lambda row: (row.KIND == "hub", row.REGION))}
    bus = {name: index for index, name in enumerate(places)}
    regions = [row for row in places.values() if row.KIND != "hub"]
    months = [month for _, month in case.model.calendar.dates]
    demand = {(row.REGION, row.MONTH): row.DEMAND for row in read("demand")}
    plants = [(row.PLANT, row.REGION, row.COST, row.MIN_OUTPUT, row.CAPACITY) for row in read("thermal_plants")]
    bounds = []
    for tier, region in ((tier, region.REGION) for tier in read("curtailment") for region in regions):
        depths = [tier.DEPTH * demand[region, month] for month in months]
        bounds += [{"thermal_id": len(plants), "stage_id": t, "max_generation_mw": mw} for t, mw in enumerate(depths)]
        plants.append((f"{region} tier {tier.TIER}", region, tier.COST, 0, max(depths)))
    hydros = []
    for index, row in enumerate(regions):
        limits = {"min_turbined_m3s": 0, "min_generation_mw": 0}
        limits |= {"max_turbined_m3s": row.MAX_HYDRO, "max_generation_mw": row.MAX_HYDRO}
        hydros.append(
            _entity(index, row.REGION)
            | {
                "reservoir": {"min_storage_hm3": 0, "max_storage_hm3": row.MAX_STORAGE * HM3_PER_MW_MONTH},
                "outflow": {"min_outflow_m3s": 0},
                "generation": {"model": "constant_productivity"} | limits,
                "unit_groups": [{"id": 0, "name": row.REGION, "bus_id": index} | limits],
            }
        )
    production = [{"start_stage_id": 0, "model": "constant_productivity", "productivity_mw_per_m3s": 1}]
    inflows = [outcomes.shift for outcomes in case.inflows.whole_tree.stages]
    days = [str(date(2020, 1, 1) + timedelta(hours=HOURS * t)) for t in range(len(months) + 1)]
    yearly_rate = (1 + case.settings.discount_rate) ** (365.25 * 24 / HOURS) - 1
    return {
        "system/buses.json": {"buses": [_entity(index, name) for name, index in bus.items()]},
        "system/hydros.json": {"hydros": hydros},
        "system/hydro_production_models.json": {
            "production_models": [
                {"hydro_id": h, "selection_mode": "stage_ranges", "stage_ranges": production}
                for h in range(len(hydros))
            ]
        },
        "system/thermals.json": {
            "thermals": [
                _entity(index, name)
                | {"bus_id": bus[region], "cost_per_mwh": cost, "generation": {"min_mw": least, "max_mw": most}}
                for index, (name, region, cost, least, most) in enumerate(plants)
            ]
        },
        "system/lines.json": {
            "lines": [
                _entity(index, f"{row.FROM} to {row.TO}")
                | {"source_bus_id": bus[row.FROM], "target_bus_id": bus[row.TO], "exchange_cost": row.COST}
                | {"capacity": {"direct_mw": row.CAPACITY, "reverse_mw": 0}}
                for index, row in enumerate(read("exchanges"))
            ]
        },
        "penalties.json": {
            "bus": {"deficit_segments": [{"cost": 1e4, "depth_mw": None}], "excess_cost": 1},
            "line": {"exchange_cost": 0.001},
            "hydro": {f"{name}_cost": 2e4 for name in _PENALTIES}
            | {"spillage_cost": regions[0].SPILL_COST, "turbined_cost": 0},
            "non_controllable_source": {"curtailment_cost": 0.001},
        },
        "initial_conditions.json": {
            "storage": [
                {"hydro_id": h, "value_hm3": r.INITIAL_STORAGE * HM3_PER_MW_MONTH} for h, r in enumerate(regions)
            ],
            "filling_storage": [],
        },
        "stages.json": {
            "policy_graph": {"type": "finite_horizon", "annual_discount_rate": yearly_rate},
            "stages": [
                {"id": t, "start_date": days[t], "end_date": days[t + 1], "num_openings": len(inflows[t])}
                | {"blocks": [{"id": 0, "name": "all", "hours": HOURS}]}
                for t in range(len(months))
            ],
        },
        "constraints/thermal_bounds.parquet": bounds,
        "scenarios/load_seasonal_stats.parquet": [
            {"bus_id": index, "stage_id": t, "mean_mw": demand.get((name, month), 0), "std_mw": 0}
            for name, index in bus.items()
            for t, month in enumerate(months)
        ],
        # With a deviation of 1, each opening's noise is its distance from the mean.
        "scenarios/inflow_seasonal_stats.parquet": [
            {"hydro_id": h, "stage_id": t, "mean_m3s": mean, "std_m3s": 1}
            for t, values in enumerate(inflows)
            for h, mean in enumerate(values.mean(axis=0))
        ],
        "scenarios/noise_openings.parquet": [
            {"stage_id": t, "opening_index": opening, "entity_index": h, "value": noise}
            for t, values in enumerate(inflows)
            for (opening, h), noise in np.ndenumerate(values - values.mean(axis=0))
        ],
    }
