"""The policy that risk curves follow, which saves water."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jade.models.model import Model
from jade.problem.stage import StageProblem
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress
from jade.sddp.trainer import Trainer, TrainingPlan

# The policy needs only to know which lakes to draw first, and it is asked about low storage.
ITERATIONS, EXPLORATION_SHARE = 150, 0.7
_THERMAL_COSTS = ("fuel", "carbon", "thermal_om", "fuel_contracts")


def saving_problems(model: Model) -> list[StageProblem]:
    """Thermal plant is free, so that it all runs to save water."""
    return [
        # Rounding would leave a trace of the cost, which the solvers' scaling would take for a real one.
        replace(
            problem, cost=np.where(np.isclose(problem.cost, thermal, rtol=1e-12, atol=0), 0.0, problem.cost - thermal)
        )
        for problem, readout in zip(model.problems, model.readouts)
        for thermal in [readout.costs(_THERMAL_COSTS, problem.columns)]
    ]


def train(policy: Policy, plan: TrainingPlan, on_iteration: Callable[[int], None]) -> None:
    trainer = Trainer(policy, plan, Progress())
    for done in range(ITERATIONS):
        on_iteration(done)
        trainer.iterate()
