"""Simulates a saved policy into its output files."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from jade.case import saved_cuts
from jade.case.case import Case
from jade.case.graph import first_stage_values
from jade.case.simulation_plan import simulation_plan
from jade.files.json_files import write_json
from jade.files.publishing import published
from jade.jobs.computing import Computing
from jade.jobs.open_policy import saved_policy
from jade.jobs.policy_folder import file_hash
from jade.jobs.progress import OnProgress
from jade.jobs.results import SimulationResult
from jade.jobs.run_log import logged_run
from jade.jobs.signals import InterruptedRunError, signals_deferred
from jade.outputs import result_csv
from jade.outputs.report.context import CONTEXT_FILE, model_context, training_context
from jade.outputs.report.page import write_report
from jade.outputs.result_tables import TableWriter
from jade.saved.policy import open_policy
from jade.sddp.passes import RootBound
from jade.simulation.results import Results
from jade.simulation.simulator import SimulationPlan, Simulator

log = logging.getLogger(__name__)


def run_simulation(case: Case, computing: Computing, on_progress: OnProgress | None) -> SimulationResult:
    with computing.together():
        open_policy(case.policy_dir, saved_cuts.scaling(case))  # Before any folder is made for it.
    with (
        logged_run(case, "simulate", computing) as run_log,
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
            run_log.manifest |= {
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
            run_log.write_manifest(folder / "manifest.json")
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
