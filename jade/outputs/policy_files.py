"""A policy's folder, in JADE.jl's layout, and its end-of-horizon cuts."""

import logging
import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jade.errors import InputError, StorageError, listing
from jade.inflows.model import InflowModel
from jade.inputs.directory import find_entry
from jade.models.model import Model
from jade.outputs.cut_files import Scaling, read_cuts, write_cuts
from jade.outputs.folders import current, published
from jade.outputs.text import cell, check_format, damaged, read_json, write_json, write_rows
from jade.sddp.progress import Iteration
from jade.seam.cuts import Cuts, Node
from jade.settings.keys import MODEL, Settings

POLICY_FORMAT = 1
# The settings of rundata.json that say what was modelled, as opposed to where or in which units.
_MODEL_FIELDS = (
    "start_yr", "start_wk", "number_of_wks", "sample_years", "dialength", "penalty_lb", "penalty_ub", "discount",
    "weekly_discounting", "first_week_known", "steady_state", "scenario_dir", "decision_rules",
)  # fmt: skip
_OWN_MODEL_KEYS = ("Model", "Discount rate", "Inflow", "Markov", "Minimum inflow", "Loss model")

log = logging.getLogger(__name__)


def rundata(case_name: str, s: Settings, model: Model, inflows: InflowModel) -> dict[str, Any]:
    own = {label: value for label, value in s.labelled(MODEL).items() if label.startswith(_OWN_MODEL_KEYS)}
    del own["Inflow correlation length"]
    return {
        "data_dir": case_name,
        "start_yr": s.start_year,
        "start_wk": s.start_period,
        "number_of_wks": s.stages,
        "sample_years": inflows.sample_years,
        "dialength": s.correlation_length,
        "penalty_lb": s.min_flow_penalty,
        "penalty_ub": s.max_flow_penalty,
        "policy_dir": s.policy_name,
        "discount": s.steady_state or (s.discount_factor if s.discount_factor < 1 else 0.0),
        "losses": model.details.get("losses", "none"),
        "nscenarios": len(inflows.sample_years),
        "weekly_discounting": s.weekly_discounting,
        "scale_reservoirs": s.scale_reservoirs,
        "scale_objective": s.scale_objective,
        "use_terminal_mwvs": model.terminal_cuts is not None,
        "first_week_known": s.first_stage_known,
        "steady_state": s.cyclic,
        "scenario_dir": s.scenario,
        "decision_rules": model.details.get("decision_rules", []),
        "jade_format": POLICY_FORMAT,
        "jade_settings": own | {"Loss model": model.details.get("losses", "none")},
    }


def solve_options(s: Settings, seed: int) -> dict[str, Any]:
    return {
        "iterations": s.iterations,
        "riskmeasure": [s.risk_lambda, s.risk_beta],
        "warmstart_cuts": bool(s.warm_start),
        "reset_starting_levels": s.reset_training_state or not s.cyclic,
        "seed": seed,
        "savedcuts": s.warm_start,
        "cutselection": s.cut_selection,
        "fractionMC": s.monte_carlo_fraction,
        "custom_inflow_file": s.custom_sequences_file if s.monte_carlo_fraction < 1 else "",
        "loadcuts_if_nonempty": False,
        "eoh_cutfile": s.load_eoh,
        "write_eohcuts": s.write_eoh,
    }


def write_convergence(path: Path, history: list[Iteration], scale: float) -> None:
    pid = os.getpid()
    rows = [
        {
            "iteration": number,
            "bound": row.bound / scale,
            "simulation_value": row.simulated_cost / scale,
            "time": row.seconds,
            "pid": pid,
            "total_solves": row.solves,
        }
        for number, row in enumerate(history, start=1)
    ]
    write_json(path, rows)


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


@dataclass(frozen=True)
class SavedPolicy:
    """A policy on disk, ours or JADE.jl's. A file that is absent gives an empty dictionary."""

    cuts_path: Path
    rundata: dict[str, Any]
    options: dict[str, Any]
    manifest: dict[str, Any]
    scaling: Scaling

    def cuts(self, names: list[str], may_lack: str = "\0") -> dict[Node, Cuts]:
        return read_cuts(self.cuts_path, names, self.scaling, may_lack)

    @property
    def is_ours(self) -> bool:
        return "jade_format" in self.rundata

    @property
    def doubts(self) -> list[str]:
        """Why its bound is not proven."""
        found = self.rundata.get("jade_bound_doubts")
        return list(map(str, found)) if isinstance(found, list) else []

    def number(self, name: str) -> float | None:
        """One that rundata.json may hold."""
        found = self.rundata.get(name)
        return float(found) if isinstance(found, int | float) else None

    def differences(self, ours: Mapping[str, Any]) -> list[str]:
        """Where the model that it was trained on differs from `ours`, another rundata.json."""
        saved = {name: self.rundata[name] for name in _MODEL_FIELDS if name in self.rundata}
        saved |= self.rundata.get("jade_settings", {})
        now = {**ours, **ours["jade_settings"]}
        if not self.is_ours:
            # JADE.jl's spelling of the rules is not ours, and it may leave the loss model to the file.
            if isinstance(saved.get("decision_rules"), list):
                saved["decision_rules"], now["decision_rules"] = (
                    len(saved["decision_rules"]),
                    len(now["decision_rules"]),
                )
            if self.rundata.get("losses") in ("piecewise", "resistive", "none"):
                saved["losses"] = self.rundata["losses"]
        if _plain("discount", ours["discount"]) == 1:
            saved.pop("weekly_discounting", None)
        return [
            f"{name} was {_brief(value)}, is now {_brief(now[name])}"
            for name, value in saved.items()
            if name in now and _plain(name, now[name]) != _plain(name, value)
        ]


def _plain(name: str, value: object) -> object:
    """One form for values that mean the same: JADE.jl writes 0 where jade 1.0 wrote 1."""
    return value or {"dialength": 1, "discount": 1, "scenario_dir": ""}.get(name, value)


def _brief(value: object) -> str:
    return f"[{listing(value, 3)}]" if isinstance(value, list) else repr(value)


def _open(cuts: Path, rundata_path: Path, options: Path, manifest: Path | None, fallback: Scaling) -> SavedPolicy:
    found: list[dict[str, Any]] = [
        read_json(path) if path and path.exists() else {} for path in (rundata_path, options, manifest)
    ]
    check_format(rundata_path, found[0].get("jade_format", 1), POLICY_FORMAT)
    scales = found[0].get("scale_objective", fallback.objective), found[0].get("scale_reservoirs", fallback.reservoirs)
    if not all(isinstance(scale, int | float) and scale > 0 for scale in scales):
        raise damaged(rundata_path, "a scale is not a positive number")
    if not found[0]:
        log.warning("%s is missing, so the cuts are taken to be in this run's scaling.", rundata_path)
    return SavedPolicy(cuts, found[0], found[1], found[2], Scaling(*scales))


def open_policy(folder: Path, fallback: Scaling, mend: str = "Run jade train first.") -> SavedPolicy:
    cuts, *others = (current(folder, f"{name}.json") for name in ("cuts", "rundata", "solveoptions", "manifest"))
    if not cuts.exists():
        raise InputError(f"There is no policy in {folder}: cuts.json is missing. {mend}")
    return _open(cuts, others[0], others[1], others[2], fallback)


def may_end_on_cuts(folder: Path) -> bool:
    """A quick look at whether the policy there has cuts after its last stage, in place of terminal values."""
    path = current(folder, "rundata.json")
    try:
        found = read_json(path) if path.exists() else {}
    except StorageError:
        return False
    return current(folder, "cuts.json").exists() and bool(
        found.get("steady_state") or not found.get("use_terminal_mwvs")
    )


def open_end_of_horizon(name: str, folders: list[Path], fallback: Scaling) -> SavedPolicy:
    name = name.removesuffix(".eoh")
    for folder in folders:
        pending = current(folder, f"{name}.eoh")
        if path := (pending if pending.exists() else find_entry(folder, f"{name}.eoh")):
            beside = (current(folder, f"{path.stem}.{ending}") for ending in ("rdt", "slv"))
            return _open(path, next(beside), next(beside), None, fallback)
    raise InputError(
        f"Load EOH cuts file: {name}.eoh is not in {' or '.join(map(str, folders[:2]))}. "
        "Train the steady state first, with Write EOH cuts file set to TRUE."
    )


def write_end_of_horizon(
    folder: Path, policy_dir: Path, s: Settings, cuts: Mapping[Node, Cuts], names: list[str]
) -> None:
    """The cuts with nodes named by calendar week, and the two settings files."""
    by_week = {(s.calendar.date(stage)[1] - 1, state): own for (stage, state), own in cuts.items()}
    scaling = Scaling(s.scale_objective, s.scale_reservoirs)
    with published(folder) as staging:
        write_cuts(staging / f"{s.policy_name}.eoh", by_week, names, scaling, s.inflow_model == "markov")
        shutil.copyfile(policy_dir / "rundata.json", staging / f"{s.policy_name}.rdt")
        shutil.copyfile(policy_dir / "solveoptions.json", staging / f"{s.policy_name}.slv")
