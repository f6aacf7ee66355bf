"""A sweep: one wide backward pass, so that each stage's new cuts rest on the whole of a fresh next stage.

Its points start from a guess at where the policy goes. But a policy seeks out whatever its cuts underrate. So many
points are found in batches: the stage is solved from the guesses before it, with the new cuts so far, and the next
cuts are made where it ends.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from jade.arrays import Doubles, Ints
from jade.lp.diagnosis import UnsolvedStageError
from jade.sddp.exploration import exchanged
from jade.sddp.passes import Expansion, add_cuts
from jade.sddp.plan import TrainingPlan
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress, Sweep
from jade.sddp.starts import restart_chance
from jade.sddp.steering import Steering
from jade.sddp.stepping import AT_THE_START, Points, draw, step

Result = TypeVar("Result")

_SWEEP_STREAM = 0x5EE9
# The share of guesses that are points of earlier cuts. The others come from following the policy as it is now.
_EARLIER_SHARE = 0.75
# Each policy errs away from the last one's points, so those are drawn from this many times as many as are wanted.
_SPAN = 2
# Past the outermost points the cuts are flat, and a policy would empty one lake into the others as if that cost
# nothing. So this share of guesses have storage exchanged between stores, at the worth that the newest cuts give it.
_EXCHANGED_SHARE, _NEWEST_FOR_WORTH = 0.2, 50
# The share of a stage's cuts that are made at its guesses, before the batches.
_GUESSED_SHARE, _BATCHES = 0.55, 8
_MOST_SOLVES_AT_ONCE = 30_000
# Points are split into pieces until a batch has this many times the plan's lanes.
_LANES_MULTIPLE = 4
# Under risk aversion, this share of steps is drawn with the probabilities that the cuts use.
_TILT = 0.5
# A hundred exploring paths cover the storage that people ask about, so of more paths than this a smaller share do.
_FULLY_EXPLORING = 200


class Sweeper:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self._policy, self._plan, self._progress, self._graph = policy, plan, progress, policy.graph
        self._states, carrier = len(policy.graph.initial_state), policy.graph.carrier
        self._visited = list(map(carrier.widened, plan.visited)) if carrier and plan.visited else plan.visited

    def begin(self, iterations: int, steering: Steering | None = None) -> Sweep:
        """Guess where the policy goes at the end of each stage."""
        graph, plan, rng = self._graph, self._plan, self._rng(self._graph.stages)
        width = iterations * plan.passes
        earlier_share = max(_EARLIER_SHARE, plan.given_share) if self._progress.iterations else 1.0
        earlier = round(earlier_share * width)
        decisions = steering.spread(width, rng) if steering else None
        guesses = [self._earlier(stage, earlier, rng) for stage in range(graph.stages)]
        if graph.carrier and decisions is not None:
            for own in guesses:
                graph.carrier.put(decisions[:earlier], own.values)
        explored = np.ones(earlier, dtype=bool)
        if earlier < width:
            followed, explores = self._follow(width - earlier, rng, decisions)
            guesses = [old.joined(new) for old, new in zip(guesses, followed)]
            explored = np.append(explored, explores)
        if plan.explores:
            moved, k = rng.permutation(width)[: int(_EXCHANGED_SHARE * width)], self._states
            explored[moved] = True
            for stage, own in enumerate(guesses):
                own.values[moved, :k] = exchanged(graph, stage, own.values[moved, :k], self._worth(stage), rng)
        return Sweep(
            iterations,
            graph.stages - 2,
            np.array([own.values for own in guesses]),
            np.array([own.markov_states for own in guesses]),
            explored,
            [pool.size for pool in self._policy.pools],
        )

    def cut_stage(self, sweep: Sweep) -> None:
        """Make the cuts of the sweep's next stage."""
        stage, rng = sweep.stage, self._rng(sweep.stage)
        order = rng.permutation(len(sweep.explored))
        guessed = round(max(_GUESSED_SHARE, self._plan.given_share) * len(order))
        if guessed:
            add_cuts(self._policy, stage, *self._cuts(stage, sweep.guesses[stage, order[:guessed]], rng))
        origins = self._origins(sweep, stage)
        outcome_costs = self._outcome_costs(stage, origins)
        for batch in filter(len, np.array_split(order[guessed:], _BATCHES)):
            ends = self._step(stage, origins[batch], outcome_costs, rng)
            add_cuts(self._policy, stage, *self._cuts(stage, ends.values, rng))

    def closing_cuts(self, sweep: Sweep) -> tuple[Doubles, list[Doubles]]:
        """On a cycle, the last stage's points and cuts. They are made where the first stage was refined from."""
        last = self._graph.stages - 1
        points = sweep.guesses[last] if self._plan.always_reset else self._origins(sweep, 0).values
        return self._cuts(last, points, self._rng(last))

    def _rng(self, part: int) -> np.random.Generator:
        progress = self._progress
        return np.random.default_rng([self._plan.seed, progress.head_start + progress.iterations, _SWEEP_STREAM, part])

    def _origins(self, sweep: Sweep, stage: int) -> Points:
        """The guesses at the start of a stage."""
        guesses = Points(sweep.guesses[stage - 1], sweep.markov_states[stage - 1])
        return guesses if stage else self._restarted(guesses)

    def _restarted(self, points: Points) -> Points:
        """With the initial point in place of as many as would start afresh: all, unless on a cycle."""
        graph, points = self._graph, points[np.arange(len(points))]
        afresh = slice(max(1, round(restart_chance(graph, self._plan) * len(points))))
        decisions = graph.carrier.taken_at(points.values) if graph.carrier else None
        points.values[afresh], points.markov_states[afresh] = graph.initial_point, AT_THE_START
        if graph.carrier and decisions is not None:
            graph.carrier.put(decisions, points.values)
        return points

    def _earlier(self, stage: int, count: int, rng: np.random.Generator) -> Points:
        """Points of the newest cuts. Another policy's count as older than this one's."""
        known = self._cut_points(stage)
        if self._visited and not self._progress.iterations and len(self._visited[stage]):
            known = self._visited[stage]
        elif self._visited:
            known = np.vstack([self._visited[stage], known])
        return self._drawn(stage, known if len(known) else self._graph.initial_point[None], count, rng)

    def _drawn(self, stage: int, known: Doubles, count: int, rng: np.random.Generator) -> Points:
        newest = known[-max(_SPAN * count, 1) :]
        present = np.flatnonzero(self._graph.process.stages[stage].counts)
        return Points(newest[np.resize(rng.permutation(len(newest)), count)], rng.choice(present, count))

    def _cut_points(self, stage: int, newest: int | None = None) -> Doubles:
        graph = self._graph
        if stage == graph.stages - 1 and not graph.cyclic:
            return np.zeros((0, graph.dimensions))
        pool = self._policy.pools[graph.index((stage, graph.process.stages[stage].nearest_state(0)))]
        points = pool.all_cuts().states[0 if newest is None else max(0, pool.size - newest) :]
        return points[~np.isnan(points[:, 0])]

    def _worth(self, stage: int) -> Doubles:
        """What a unit in each store is usually worth, by the newest cuts."""
        graph = self._graph
        pool = self._policy.pools[graph.index((stage, graph.process.stages[stage].nearest_state(0)))]
        slopes = pool.all_cuts().slopes[-_NEWEST_FOR_WORTH:, : self._states]
        return np.median(np.abs(slopes), axis=0) if len(slopes) else np.zeros(self._states)

    def _follow(
        self, count: int, rng: np.random.Generator, decisions: Doubles | None
    ) -> tuple[list[Points], np.ndarray]:
        """Where paths end each stage, with no cuts made on the way; and which of them explore."""
        graph, exploration, k = self._graph, self._plan.exploration, self._states
        explores = rng.permutation(count) < round(exploration.share * min(count, (_FULLY_EXPLORING * count) ** 0.5))
        jumps = np.full((graph.stages, count, k), np.nan)
        for number, path in enumerate(np.flatnonzero(explores), start=self._progress.iterations):
            jumps[:, path] = exploration.jumps(graph, number, rng)
            if graph.cyclic and not self._plan.always_reset and number % 2:
                jumps[-1, path] = exploration.state(graph, graph.stages - 1, number // 2, rng)
        here, followed = self._restarted(self._earlier(graph.stages - 1, count, rng)), []
        if graph.carrier and decisions is not None:
            graph.carrier.put(decisions[-count:], here.values)
        for stage in range(graph.stages):
            here = self._step(stage, here, self._outcome_costs(stage, here), rng)
            np.copyto(here.values[:, :k], jumps[stage], where=~np.isnan(jumps[stage]))
            followed.append(here)
        return followed, explores

    def _outcome_costs(self, stage: int, origins: Points) -> Doubles | None:
        """Under risk aversion, what each outcome costs from a typical point, which tells the bad ones."""
        if self._plan.risk.is_neutral:
            return None
        expansion = Expansion(self._policy, stage, 1, self._plan.lanes)
        costs = self._attempt(stage, lambda: expansion.solve(origins.values.mean(axis=0)[None]))
        return None if costs is None else costs[0, :, 0]

    def _step(self, stage: int, origins: Points, outcome_costs: Doubles | None, rng: np.random.Generator) -> Points:
        chances = origins.chances(self._graph, stage)
        if outcome_costs is not None:
            chances = (1 - _TILT) * chances + _TILT * self._plan.risk.probabilities(chances, outcome_costs)
        picks: Ints = draw(chances, rng)
        ends = self._attempt(stage, lambda: step(self._policy, stage, origins, picks)[0])
        return self._earlier(stage, len(origins), rng) if ends is None else ends

    def _cuts(self, stage: int, points: Doubles, rng: np.random.Generator) -> tuple[Doubles, list[Doubles]]:
        """The points, with safe ones in place of any that lead to no solution, and the cuts there."""
        following, points, cuts = (stage + 1) % self._graph.stages, points.copy(), []
        at_once = max(1, _MOST_SOLVES_AT_ONCE // len(self._graph.process.stages[following]))
        for first in range(0, len(points), at_once):
            part = points[first : first + at_once]
            if together := self._attempt(following, partial(self._cuts_at, stage, part)):
                cuts += together
                continue
            for point, safe in zip(part[:, None], self._safe_points(stage, len(part), rng)):
                if not (alone := self._attempt(following, partial(self._cuts_at, stage, point))):
                    point[:] = safe
                cuts += alone or self._cuts_at(stage, point)
        return points, cuts

    def _cuts_at(self, stage: int, points: Doubles) -> list[Doubles]:
        graph, plan = self._graph, self._plan
        lanes = min(plan.lanes, -(-_LANES_MULTIPLE * plan.lanes // len(points)))
        expansion = Expansion(self._policy, (stage + 1) % graph.stages, len(points), lanes)
        return expansion.cuts(points, plan.risk, graph.discounts[stage])

    def _safe_points(self, stage: int, count: int, rng: np.random.Generator) -> Doubles:
        """Those of this run's cuts. Before it has any, those of plain paths, whose failure is the model's own."""
        if len(own := self._cut_points(stage, self._progress.iterations * self._plan.passes)):
            return self._drawn(stage, own, count, rng).values
        here = Points.initial(self._graph, count)
        for earlier in range(stage + 1):
            here = step(self._policy, earlier, here, draw(here.chances(self._graph, earlier), rng))[0]
        return here.values

    def _attempt(self, stage: int, work: Callable[[], Result]) -> Result | None:
        """A guess may be a state that no policy reaches, and from which the stage has no solution."""
        try:
            with self._policy.attempt(stage):
                return work()
        except UnsolvedStageError:
            return None
