"""Guesses at where the policy ends each stage, from which a sweep starts."""

from functools import partial

import numpy as np

from jade.arrays import Doubles
from jade.sddp.passes import Expansion
from jade.sddp.plan import TrainingPlan
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress, Sweep
from jade.sddp.starts import restart_chance
from jade.sddp.steering import Steering
from jade.sddp.stepping import AT_THE_START, Points, draw, step

# The share of guesses that are points of earlier cuts. The others come from following the policy as it is now.
_EARLIER_SHARE = 0.75
# Each policy errs away from the last one's points, so those are drawn from this many times as many as are wanted.
_SPAN = 2
# Under risk aversion, this share of steps is drawn with the probabilities that the cuts use.
_TILT = 0.5
# A hundred exploring paths cover the storage that people ask about, so of more paths than this a smaller share do.
_FULLY_EXPLORING = 200
# Of a sweep's exploring share, the part with all lakes at one share of full. It halves the error in the values there.
_LEVEL_SHARE = 0.2


class Guesser:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self._policy, self._plan, self._progress, self._graph = policy, plan, progress, policy.graph
        carrier = policy.graph.carrier
        self._visited = list(map(carrier.widened, plan.visited)) if carrier and plan.visited else plan.visited

    def guesses(
        self, width: int, steering: Steering | None, rng: np.random.Generator
    ) -> tuple[list[Points], np.ndarray]:
        """Those of each stage, and whether each may be off the policy's own paths."""
        graph = self._graph
        earlier_share = max(_EARLIER_SHARE, self._plan.given_share) if self._progress.iterations else 1.0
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
        return guesses, explored

    def to_solve(self, sweep: Sweep, count: int, rng: np.random.Generator) -> Doubles:
        """Some of the guesses at the end of the sweep's stage. A few have all lakes put at one share of full."""
        graph, exploration, guesses = self._graph, self._plan.exploration, sweep.guesses[sweep.stage]
        points = guesses[rng.permutation(len(guesses))[:count]]
        # A cycle's sweeps are too narrow to spare any.
        if self._plan.explores and not graph.cyclic:
            level = points[: round(_LEVEL_SHARE * exploration.share * len(guesses)), : len(graph.initial_state)]
            exploration.put_levels(graph, sweep.stage, level, rng)
        return points

    def origins(self, sweep: Sweep, stage: int) -> Points:
        """The guesses at the start of a stage."""
        guesses = Points(sweep.guesses[stage - 1], sweep.markov_states[stage - 1])
        return guesses if stage else self._restarted(guesses)

    def outcome_costs(self, stage: int, origins: Points) -> Doubles | None:
        """Under risk aversion, what each outcome costs from a typical point, which tells the bad ones."""
        if self._plan.risk.is_neutral:
            return None
        expansion = Expansion(self._policy, stage, 1, self._plan.lanes)
        costs = self._policy.tried(stage, lambda: expansion.solve(origins.values.mean(axis=0)[None]))
        return None if costs is None else costs[0, :, 0]

    def ends(
        self, stage: int, choices: list[Points], outcome_costs: Doubles | None, rng: np.random.Generator
    ) -> tuple[Points, Doubles]:
        """As `step` gives them, from the first choice of origins that the stage can be solved from.

        If there is none, points of earlier cuts stand in.
        """
        for origins in choices:
            chances = origins.chances(self._graph, stage)
            if outcome_costs is not None:
                chances = (1 - _TILT) * chances + _TILT * self._plan.risk.probabilities(chances, outcome_costs)
            if found := self._policy.tried(stage, partial(step, self._policy, stage, origins, draw(chances, rng))):
                return found
        return self._earlier(stage, len(origins), rng), np.full(len(origins), self._graph.floors[stage])

    def safe_points(self, sweep: Sweep, stage: int, count: int, rng: np.random.Generator) -> Doubles:
        """Those of this run's cuts before the sweep, if they were all solved at. Shared and interim cuts' are not.

        Otherwise those of plain paths, whose failure is the model's own.
        """
        solved = 0 if self._plan.shares_solves else self._progress.iterations * self._plan.passes
        if len(own := self._cut_points(stage, solved, sweep.counts)):
            return self._drawn(stage, own, count, rng).values
        here = Points.initial(self._graph, count)
        for earlier in range(stage + 1):
            here = step(self._policy, earlier, here, draw(here.chances(self._graph, earlier), rng))[0]
        return here.values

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

    def _cut_points(self, stage: int, newest: int | None = None, counts: list[int] | None = None) -> Doubles:
        graph = self._graph
        if stage == graph.stages - 1 and not graph.cyclic:
            return np.zeros((0, graph.dimensions))
        node = graph.index((stage, graph.process.stages[stage].nearest_state(0)))
        points = self._policy.pools[node].all_cuts(counts[node] if counts else None).states
        points = points[0 if newest is None else max(0, len(points) - newest) :]
        return points[~np.isnan(points[:, 0])]

    def _follow(
        self, count: int, rng: np.random.Generator, decisions: Doubles | None
    ) -> tuple[list[Points], np.ndarray]:
        """Where paths end each stage, with no cuts made on the way; and which of them explore."""
        graph, exploration, k = self._graph, self._plan.exploration, len(self._graph.initial_state)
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
            here = self.ends(stage, [here], self.outcome_costs(stage, here), rng)[0]
            np.copyto(here.values[:, :k], jumps[stage], where=~np.isnan(jumps[stage]))
            followed.append(here)
        return followed, explores
