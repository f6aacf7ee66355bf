"""A case's settings, as the engine's objects."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from jade.arrays import Doubles, Ints
from jade.errors import InputError, JadeError
from jade.lp.choice import SolverChoice
from jade.lp.engines import choose_engine
from jade.runs.case import Case
from jade.sddp.graph import PolicyGraph
from jade.sddp.pool import Selection
from jade.sddp.risk import Risk
from jade.sddp.stopping import StoppingRules
from jade.sddp.trainer import TrainingPlan
from jade.seam.cuts import Cuts
from jade.seam.process import Chooser, Process
from jade.settings.keys import Settings

# Second words of seeds, which keep the streams of one seed apart.
TREE_STREAM, SIMULATION_STREAM, ASSESSMENT_STREAM = (2**40 + stream for stream in range(3))


@dataclass(frozen=True)
class Computing:
    """How to do the work. None of it changes the problem."""

    solver: str = "auto"
    accelerator: bool = True
    threads: int | None = None
    world: Any = None
    # Whether to say which licence or solver is in use. A job of several steps says it once.
    announce: bool = True

    @property
    def writes(self) -> bool:
        return self.world is None or self.world.Get_rank() == 0

    @property
    def thread_count(self) -> int:
        if self.threads:
            return self.threads
        if self.world is not None:
            return 1
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Under MPI, an error on any rank is raised on all, so that none is left waiting."""
        failure = None
        try:
            yield
        except JadeError as error:
            failure = error
        for found in self.world.allgather(failure) if self.world else [failure]:
            if found:
                raise found

    def agree(self, stop: Any, due: bool) -> tuple[Any, bool]:
        """Clocks and signals differ between ranks. Any rank may stop them all; the first says when to save."""
        opinions = self.world.allgather((stop, due)) if self.world else [(stop, due)]
        return next((reason for reason, _ in opinions if reason), stop), opinions[0][1]

    def choice(self, case: Case, most_threads: int) -> SolverChoice:
        if self.solver not in ("auto", "gurobi", "highs") or (self.threads is not None and self.threads < 1):
            raise InputError("The solver must be auto, gurobi or highs, and there must be at least one thread.")
        engine = choose_engine(self.solver, case.model.problems, self.announce)
        return SolverChoice(engine, self.accelerator, min(self.thread_count, most_threads), self.world)


def discounts(settings: Settings) -> tuple[Doubles, float]:
    """The discount on the link out of each stage, and on the link into the first."""
    if settings.discount_rate:
        return np.full(settings.stages, 1 / (1 + settings.discount_rate)), 1.0
    yearly, year = settings.steady_state or settings.discount_factor, settings.periods_per_year
    if settings.weekly_discounting:
        # JADE discounts the link into stage 1 as well. The Brazilian studies count from stage 1.
        each = yearly ** (1 / year)
        return np.full(settings.stages, each), each if settings.model == "river" else 1.0
    return np.where(np.arange(1, settings.stages + 1) % year == 0, yearly, 1.0), 1.0


def training_tree(case: Case, seed: int) -> Process:
    inflows, rng = case.inflows, np.random.default_rng([seed, TREE_STREAM])
    return inflows.tree(rng, inflows.size) if inflows.size.samples else inflows.whole_tree


def policy_graph(case: Case, tree: Process, final_cuts: dict[int, Cuts] | None = None) -> PolicyGraph:
    model = case.model
    return PolicyGraph(
        model.problems, tree, model.initial_state, *discounts(case.settings), case.settings.cyclic, final_cuts or {}
    )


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
