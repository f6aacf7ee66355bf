"""A case's training options, as the engine's objects."""

import numpy as np

from jade.arrays import Doubles, Ints
from jade.runs.case import Case
from jade.sddp.pool import Selection
from jade.sddp.risk import Risk
from jade.sddp.stopping import StoppingRules
from jade.sddp.trainer import TrainingPlan
from jade.seam.process import Chooser, Process
from jade.settings.keys import Settings


def selection(settings: Settings) -> Selection:
    return Selection(settings.cut_selection, settings.cut_selection_level, settings.cut_selection_samples)


def stopping_rules(s: Settings) -> StoppingRules:
    return StoppingRules(
        s.iterations, s.time_limit_seconds, s.stall_iterations, s.stall_tolerance, s.gap_tolerance, s.gap_interval,
        s.gap_sample_size,
    )  # fmt: skip


def training_plan(case: Case, tree: Process, seed: int) -> TrainingPlan:
    s = case.settings

    def steer(first_pass: int, sampled: Chooser) -> Chooser:
        """Custom passes are spread evenly among the others, and cycle through the sequences."""
        assert case.sequences is not None
        taken = np.floor((1 - s.monte_carlo_fraction) * (first_pass + np.arange(s.forward_passes + 1)) + 1e-9)
        custom = np.diff(taken) > 0
        replayed = case.inflows.replay(case.sequences[taken[:-1].astype(int) % len(case.sequences)].T, tree)

        def choose(step: int, stage: int, previous: Ints | None, memory: Doubles) -> tuple[Doubles, Ints, Ints]:
            ours, theirs = replayed(step, stage, previous, memory), sampled(step, stage, previous, memory)
            values, states, years = (np.where(custom, a.T, b.T).T for a, b in zip(ours, theirs))
            return values, states, years

        return choose

    return TrainingPlan(
        seed,
        Risk(s.risk_lambda, s.risk_beta),
        s.forward_passes,
        s.lanes,
        s.reset_training_state,
        s.terminal_update_interval,
        steer if case.sequences is not None else None,
    )
