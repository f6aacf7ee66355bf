"""Simulates two policies on the same inflows, and takes the differences pair by pair."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from jade.arrays import Doubles
from jade.errors import InputError
from jade.outputs.folders import replaced
from jade.outputs.report.page import write_page
from jade.runs.case import Case
from jade.runs.setup import Computing
from jade.runs.simulating import saved_policy, simulation_plan
from jade.runs.watch import OnProgress
from jade.seam.process import Chooser, Process
from jade.simulation.results import Results
from jade.simulation.simulator import SimulationPlan, Simulator
from jade.simulation.statistics import Difference


@dataclass(frozen=True)
class Comparison:
    names: list[str]
    replications: int
    differences: list[Difference]
    page: Path


def describe(case: Case) -> str:
    scenario = f", scenario {case.settings.scenario}" if case.settings.scenario else ""
    return f"{case.name}, policy {case.settings.policy_name}{scenario}"


def compare(
    first: Case, second: Case, computing: Computing, page: Path | None = None, on_progress: OnProgress | None = None
) -> Comparison:
    """The first case's simulation settings and inflow record give the sequences for both."""
    shapes = [(c.settings.stages, c.settings.start_period, c.inflows.record.sites) for c in (first, second)]
    if shapes[0] != shapes[1] or first.settings.model != second.settings.model:
        raise InputError("To share inflows, both runs need the same model, start week, length and inflow sites.")
    sides: list[dict[tuple[str, str], Doubles]] = []
    storage = []
    for case in (first, second):
        with saved_policy(case, replace(computing, announce=not sides)) as opened:
            tree = opened.policy.graph.process
            if not sides:
                shared, first_tree = simulation_plan(opened.case, tree)[0], tree
            plan = _on_shared_inflows(shared, first_tree, opened.case, tree) if sides else shared
            chunks, levels, done = [], [], len(sides) * plan.replications
            for results in Simulator(case.model, opened.policy).run(plan):
                chunks.append(_measures(case, results))
                levels.append(results["stored_energy"][..., 0].sum(axis=0) / 1000 / plan.replications)
                if on_progress:
                    on_progress(done + results.replications[-1], 2 * plan.replications, "")
        sides.append({key: np.concatenate([chunk[key] for chunk in chunks]) for key in chunks[0]})
        storage.append(np.sum(levels, axis=0))
    differences = [Difference.between(*key, sides[0][key], sides[1][key]) for key in sides[0] if key in sides[1]]
    page = (page or first.policy_dir / f"comparison_{second.name}_{second.settings.policy_name}.html").resolve()
    names, stages = [describe(first), describe(second)], range(shared.first_stage, shared.first_stage + shared.steps)
    data = {
        "names": names,
        "replications": shared.replications,
        "differences": [asdict(row) | {"is_significant": row.is_significant} for row in differences],
        "period": first.model.calendar.period_name,
        "stages": [stage + 1 for stage in stages],
        "dates": [first.model.calendar.describe(stages[0])],
        "bulk_energy": first.model.units.bulk_energy,
        "storage": storage,
        "cost_differences": ((sides[1]["cost", "$"] - sides[0]["cost", "$"]) / 1e6).round(4),
    }
    with replaced(page) as partial:
        write_page("comparison.html", data, partial)
    return Comparison(names, shared.replications, differences, page)


def _on_shared_inflows(shared: SimulationPlan, their_tree: Process, case: Case, tree: Process) -> SimulationPlan:
    """Draw the first policy's paths again, and let this policy classify and remember them in its own way."""
    after = None

    def draw(at: int, size: int) -> Chooser:
        nonlocal after
        paths = their_tree.walk(shared.draw(at, size), size, shared.steps, shared.first_stage, after)
        after = (paths.markov_state[-1], paths.memory[-1]) if shared.continuous else None
        same_states = np.array_equal(tree.stages[-1].transition, their_tree.stages[-1].transition)
        return lambda step, stage, *_: (
            paths.values[step],
            paths.markov_state[step] if same_states else case.inflows.states_of(paths.values[step], stage, tree),
            paths.year[step],
        )

    return replace(shared, draw=draw, start_state=case.simulation_start)


def _measures(case: Case, results: Results) -> dict[tuple[str, str], Doubles]:
    """One figure for each replication, by measure and unit."""
    model, units = case.model, case.model.units
    measures = {
        ("cost", "$"): results.costs().sum(axis=1),
        ("shortage", units.energy): results["shortage"].sum(axis=(1, 2)),
    }
    durations = model.durations[(results.stages - 1) % model.calendar.stages]
    prices = results["price"].reshape(*results.future_cost.shape, -1, len(model.blocks))
    means = (prices * durations[:, None]).sum(axis=(1, 3)) / durations.sum()
    for index, (node, _) in enumerate(results.keys("price")[:: len(model.blocks)]):
        measures[f"price at {node}", f"$/{units.energy}"] = means[:, index]
    if results.keys("emissions"):
        measures["emissions", "t"] = results["emissions"].sum(axis=(1, 2))
    measures["final storage", units.energy] = results["stored_energy"][:, -1, 0].copy()
    return measures
