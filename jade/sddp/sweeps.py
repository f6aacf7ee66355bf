"""A sweep: one wide backward pass, so that each stage's new cuts rest on the whole of a fresh next stage.

A stage is first cut at guesses of where the policy goes. But a policy seeks out whatever its cuts underrate, so scouts
then go through the stage in batches, on the new cuts so far. Some of the points where they end are solved. Others get
interim cuts, which need no solve. Those serve the solves of the stage before, and are then dropped.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from jade.arrays import Doubles, Ints
from jade.sddp.guesses import Guesser
from jade.sddp.passes import Expansion, add_cuts, weighed
from jade.sddp.plan import TrainingPlan
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress, Sweep
from jade.sddp.recombining import SolvedPlanes
from jade.sddp.scouts import sent_out
from jade.sddp.steering import Steering

_SWEEP_STREAM = 0x5EE9
# The share of a stage's solved points that are guesses. The others come in this many batches, and then some have none.
_GUESSED_SHARE, _SOLVED_BATCHES, _UNSOLVED_BATCHES = 0.4, 8, 4
# The share of a batch's solved points that are those which the cuts underrate most. The others are drawn.
_WORST_SHARE = 0.5
# Scouts take a step for each of this many solves, which adds about a fifth to a sweep's time, but no more than this
# many steps in a stage. The solved batches may need more.
_SOLVES_PER_STEP, _MOST_STEPS = 22, 2400
# The share of a batch's points that get interim cuts, and the share of their height that those must add.
_INTERIM_SHARE, _LEAST_GAIN = 0.5, 1e-9
_NEWEST_FOR_WORTH = 50
_MOST_SOLVES_AT_ONCE = 30_000
# Points are split into pieces until a batch has this many times the plan's lanes.
_LANES_MULTIPLE = 4


class Sweeper:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self._policy, self._plan, self._progress, self._graph = policy, plan, progress, policy.graph
        self._guesser, self._states = Guesser(policy, plan, progress), len(policy.graph.initial_state)

    def begin(self, iterations: int, steering: Steering | None = None) -> Sweep:
        stages = self._graph.stages
        guesses, explored = self._guesser.guesses(iterations * self._plan.passes, steering, self._rng(stages))
        points, states = np.array([own.values for own in guesses]), np.array([own.markov_states for own in guesses])
        return Sweep(iterations, stages - 2, points, states, explored, [pool.size for pool in self._policy.pools])

    def cut_stage(self, sweep: Sweep) -> Sweep:
        """Make the cuts of the sweep's next stage, and give the sweep as it then is."""
        with self._interim_cuts(sweep), self._policy.interim(sweep.stage):
            solved, after = self._scout_stage(sweep, self._rng(sweep.stage))
        for points, cuts in solved:
            add_cuts(self._policy, sweep.stage, points, cuts)
        return after

    def closing_cuts(self, sweep: Sweep) -> tuple[Doubles, Doubles]:
        """On a cycle, the last stage's points and cuts. They are made where the first stage was refined from."""
        last = self._graph.stages - 1
        points = sweep.guesses[last] if self._plan.always_reset else self._guesser.origins(sweep, 0).values
        with self._interim_cuts(sweep):
            return self._solved_cuts(sweep, points, self._rng(last))

    def _rng(self, part: int) -> np.random.Generator:
        progress = self._progress
        return np.random.default_rng([self._plan.seed, progress.head_start + progress.iterations, _SWEEP_STREAM, part])

    @contextlib.contextmanager
    def _interim_cuts(self, sweep: Sweep) -> Iterator[None]:
        if sweep.interim_points is None or sweep.interim_cuts is None:
            yield
            return
        with self._policy.interim(sweep.stage + 1):
            add_cuts(self._policy, sweep.stage + 1, sweep.interim_points, sweep.interim_cuts)
            yield

    def _scout_stage(self, sweep: Sweep, rng: np.random.Generator) -> tuple[list[tuple[Doubles, Doubles]], Sweep]:
        """Each batch's solved points and cuts, and the sweep with this stage's interim cuts and scouts."""
        stage, guesses, k = sweep.stage, sweep.guesses[sweep.stage], self._states
        width, outcomes = len(guesses), len(self._graph.process.stages[stage + 1])
        guessed = max(1, round(max(_GUESSED_SHARE, self._plan.given_share) * width))
        planes = SolvedPlanes(width, outcomes, self._graph.dimensions)
        solved, interim = [self._solved_cuts(sweep, self._guesser.to_solve(sweep, guessed, rng), rng, planes)], []
        add_cuts(self._policy, stage, *solved[-1])

        sizes = [len(batch) for batch in np.array_split(range(width - guessed), _SOLVED_BATCHES) if len(batch)]
        sizes += [0] * _UNSOLVED_BATCHES
        scouts = max(sizes[0], math.ceil(min(width * outcomes / _SOLVES_PER_STEP, _MOST_STEPS) / len(sizes)))
        origins, offsets, worth = self._guesser.origins(sweep, stage), sweep.scout_offsets, self._worth(stage)
        outcome_costs = self._guesser.outcome_costs(stage, origins)
        for size in sizes:
            choices = [origins[np.resize(rng.permutation(width), scouts)]]
            if stage and offsets is not None:
                stores = origins.values[:, :k].mean(axis=0) + np.resize(offsets, (scouts, k))
                choices.insert(0, sent_out(choices[0], stores, worth, self._graph.problems[stage - 1], rng))
            ends, futures = self._guesser.ends(stage, choices, outcome_costs, rng)
            offsets = ends.values[:, :k] - guesses[:, :k].mean(axis=0)
            cuts = self._weighed(stage, planes.answers(ends.values))
            to_solve, to_recombine = _chosen(cuts[np.arange(scouts), ends.markov_states, 0], futures, size, rng)
            if size:
                solved.append(self._solved_cuts(sweep, ends.values[to_solve], rng, planes))
                add_cuts(self._policy, stage, *solved[-1])
            interim.append((ends.values[to_recombine], cuts[to_recombine]))
            add_cuts(self._policy, stage, *interim[-1])
        points, cuts = map(np.concatenate, zip(*interim))
        return solved, replace(sweep, stage=stage - 1, interim_points=points, interim_cuts=cuts, scout_offsets=offsets)

    def _worth(self, stage: int) -> Doubles:
        """What a unit in each store is usually worth, by the newest cuts."""
        graph = self._graph
        pool = self._policy.pools[graph.index((stage, graph.process.stages[stage].nearest_state(0)))]
        return np.median(np.abs(pool.all_cuts().slopes[-_NEWEST_FOR_WORTH:, : self._states]), axis=0)

    def _solved_cuts(
        self, sweep: Sweep, points: Doubles, rng: np.random.Generator, planes: SolvedPlanes | None = None
    ) -> tuple[Doubles, Doubles]:
        """The points, with safe ones in place of any that lead to no solution, and the cuts there."""
        stage, following, points, cuts = sweep.stage % self._graph.stages, sweep.stage + 1, points.copy(), []
        at_once = max(1, _MOST_SOLVES_AT_ONCE // len(self._graph.process.stages[following]))
        for first in range(0, len(points), at_once):
            part = points[first : first + at_once]
            answers = self._policy.tried(following, partial(self._answers, following, part))
            if answers is None:
                safe = self._guesser.safe_points(sweep, stage, len(part), rng)
                answers = np.concatenate([self._safe_answers(following, *pair) for pair in zip(part[:, None], safe)])
            if planes is not None:
                planes.add(part, answers)
            cuts.append(self._weighed(stage, answers))
        return points, np.concatenate(cuts)

    def _safe_answers(self, stage: int, point: Doubles, safe: Doubles) -> Doubles:
        """If need be, the point is changed to the safe one."""
        if (answers := self._policy.tried(stage, partial(self._answers, stage, point))) is not None:
            return answers
        point[:] = safe
        return self._answers(stage, point)

    def _answers(self, stage: int, points: Doubles) -> Doubles:
        lanes = min(self._plan.lanes, math.ceil(_LANES_MULTIPLE * self._plan.lanes / len(points)))
        return Expansion(self._policy, stage, len(points), lanes).solve(points)

    def _weighed(self, stage: int, answers: Doubles) -> Doubles:
        graph = self._graph
        return weighed(
            answers, graph.process.stages[(stage + 1) % graph.stages], self._plan.risk, graph.discounts[stage]
        )


def _chosen(heights: Doubles, futures: Doubles, solved: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Which points to solve, and which get interim cuts of these `heights`, where the cuts so far give `futures`."""
    gains = heights - futures
    worst_first, worst = np.argsort(-gains, kind="stable"), round(_WORST_SHARE * solved)
    to_solve = np.append(worst_first[:worst], rng.permutation(worst_first[worst:])[: solved - worst])
    is_left = gains > _LEAST_GAIN * np.abs(heights)
    is_left[to_solve] = False
    return to_solve, worst_first[is_left[worst_first]][: math.ceil(_INTERIM_SHARE * len(gains))]
