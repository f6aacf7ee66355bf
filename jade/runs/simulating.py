"""Simulates a saved policy into its output files."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jade.errors import InputError
from jade.outputs import result_csv
from jade.outputs.folders import published
from jade.outputs.policy_files import open_policy
from jade.outputs.report.context import CONTEXT_FILE, model_context, training_context
from jade.outputs.report.page import write_report
from jade.outputs.result_tables import TABLES_FOLDER, TableWriter, read_table
from jade.outputs.text import write_json
from jade.runs import saved
from jade.runs.case import Case
from jade.runs.computing import Computing
from jade.runs.graph import SIMULATION_STREAM, first_stage_values
from jade.runs.journal import journalled
from jade.runs.opening import saved_policy
from jade.runs.policy_folder import file_hash
from jade.runs.watch import InterruptedRunError, OnProgress, signals_deferred
from jade.sddp.passes import RootBound
from jade.seam.process import Chooser, Process
from jade.simulation.results import Results
from jade.simulation.simulator import SimulationPlan, Simulator

if TYPE_CHECKING:
    import pandas

_DEFAULT_REPLICATIONS = 100

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SimulationResult:
    simulation_dir: Path
    replications: int
    # The mean of TotalCost.csv, in undiscounted dollars.
    mean_cost: float

    def table(self, name: str) -> "pandas.DataFrame":
        """One of the Parquet tables, such as "stages", "storage" or "price"."""
        return read_table(self.simulation_dir / TABLES_FOLDER, name).to_pandas()


def historical_starts(case: Case) -> list[int]:
    s, years = case.settings, case.simulation_years
    rng = np.random.default_rng([s.seed, SIMULATION_STREAM])
    return rng.choice(years, s.replications).tolist() if s.replications else years


def simulation_plan(case: Case, tree: Process) -> tuple[SimulationPlan, list[int]]:
    """The plan, and the year that each historical replication starts in."""
    s, inflows = case.settings, case.inflows
    if s.replications == 0:
        raise InputError(f"{case.run.place('replications')}: it is 0, so there is nothing to simulate. Raise it.")
    first = s.simulation_initial_stage - 1
    continuous = s.cyclic and not s.reset_simulation_state
    # A continuous run must go all the way round, to end where the next replication begins.
    steps = s.stages * s.simulation_cycles - (0 if continuous else first)
    starts, count = case.simulation_years, s.replications or _DEFAULT_REPLICATIONS
    if s.simulation_type == "Historical":
        starts = historical_starts(case)
        count = len(starts)
        years, wrapped = inflows.historical_years(starts, first, steps)
        if wrapped:
            log.warning("Some replications run past a year that the record holds, and go on in its next or first.")

    def draw(at: int, size: int) -> Chooser:
        if s.simulation_type == "Historical":
            return inflows.replay(years[:, at : at + size], tree)
        rng = np.random.default_rng([s.seed, SIMULATION_STREAM, at])
        return (inflows.fresh if s.simulation_inflows == "out of sample" else tree.sampler)(rng, size, steps)

    return SimulationPlan(count, first, steps, case.simulation_start, continuous, draw), starts


def run_simulation(case: Case, computing: Computing, on_progress: OnProgress | None) -> SimulationResult:
    with computing.together():
        open_policy(case.policy_dir, saved.scaling(case))  # Before any folder is made for it.
    with (
        journalled(case, "simulate", computing) as journal,
        signals_deferred() as interruption,
        saved_policy(case, computing) as opened,
    ):
        case, s = opened.case, case.settings
        plan, starts = simulation_plan(case, opened.policy.graph.process)
        training = training_context(case.policy_dir, opened.files)
        slopes = RootBound(opened.policy, s.lanes).solve()[1]
        start_values = {name: float(value) for name, value in first_stage_values(case, slopes).items()}
        totals: list[float] = []

        def chunks() -> Iterator[Results]:
            for results in Simulator(case.model, opened.policy).run(plan):
                totals.extend(results.costs().sum(axis=1).tolist())
                yield results
                if number := computing.agree(interruption.signal_number, False)[0]:
                    raise InterruptedRunError(number)
                if on_progress:
                    on_progress(len(totals), plan.replications, "")

        if not computing.writes:
            for _ in chunks():
                pass
            return SimulationResult(case.simulation_dir, plan.replications, float(np.mean(totals)))
        with published(case.simulation_dir, result_csv.OWNED) as folder:
            csv = result_csv.CsvWriter(folder, case.model, s.write_large_csv, s.inflow_model == "markov")
            with contextlib.closing(TableWriter(folder, case.model.calendar)) as tables:
                for results in chunks():
                    csv.write(results)
                    tables.write(results)
            csv.finish()
            result = SimulationResult(case.simulation_dir, plan.replications, float(np.mean(totals)))
            write_json(folder / "sim_parameters.json", _parameters(case, plan))
            stages = range(plan.first_stage, plan.first_stage + plan.steps)
            context = model_context(s, case.model, case.inflows, opened.policy.cuts(), stages)
            context |= training | {"case": case.name, "start_years": starts}
            context |= {"start_values": start_values}
            context |= {"cautions": opened.cautions, "bound_doubts": opened.files.doubts}
            write_json(folder / CONTEXT_FILE, context)
            write_report(folder, folder / "report.html")
            journal.manifest |= {
                "stop_reason": "finished",
                "solver": opened.solver,
                "warnings": case.warnings + opened.cautions,
                "replications": result.replications,
                "mean_cost": result.mean_cost,
                "policy": {
                    "name": s.policy_name,
                    "cuts_sha256": file_hash(opened.files.cuts_path),
                    "bound_is_valid": not opened.files.doubts,
                }
                | {key: opened.files.manifest.get(key) for key in ("started", "iterations", "lower_bound")},
            }
            journal.write_manifest(folder / "manifest.json")
        log.info("Simulated %d replications.", result.replications, extra={"progress": True})
    return result


def _parameters(case: Case, plan: SimulationPlan) -> dict[str, Any]:
    s = case.settings
    historical = s.simulation_type == "Historical"
    return {
        "sim_dir": s.simulation_name,
        "sim_type": "historical" if historical else "monte_carlo",
        "replications": plan.replications,
        "sim_years": case.simulation_years if historical else None,
        "randomize_years": historical and s.replications is not None,
        "reset_starting_levels": not plan.continuous,
        "number_of_cycles": s.simulation_cycles,
        "initial_stage": s.simulation_initial_stage,
        "initial_state": {
            store.state_name: level for store, level in zip(case.model.stores, plan.start_state.tolist())
        },
        "random_seed": s.seed,
    }
