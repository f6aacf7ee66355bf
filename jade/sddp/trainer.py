"""One iteration of SDDP after another."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from jade.arrays import Doubles
from jade.sddp import average_cost
from jade.sddp.passes import Expansion, ForwardPass
from jade.sddp.policy import Policy
from jade.sddp.pool import Pool
from jade.sddp.progress import Progress
from jade.sddp.risk import Risk
from jade.seam.process import Chooser

# On a cycle, some iterations start afresh, which makes the bound at the initial state converge. Restarts are drawn,
# because chains of a fixed length would never see the storage that later years reach.
_RAREST_RESTARTS, _COMMONEST_RESTARTS = 0.05, 0.2


@dataclass(frozen=True)
class TrainingPlan:
    seed: int
    risk: Risk = field(default_factory=Risk)
    passes: int = 1
    lanes: int = 4
    always_reset: bool = False
    update_interval: int = 20
    # Given the first pass's number and the random draws, may replace some of them.
    steer: Callable[[int, Chooser], Chooser] | None = None


class Trainer:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self.policy, self.plan, self.progress = policy, plan, progress
        graph = policy.graph
        self._forward = ForwardPass(policy, plan.passes)
        self._expansions = [Expansion(policy, t, plan.passes, plan.lanes) for t in range(graph.stages)]
        first_state = graph.process.stages[0].nearest_state(graph.process.first_markov_state)
        self._root = Expansion(policy, 0, 1, plan.lanes, first_state)
        self._initial_point = np.append(graph.initial_state, graph.process.memory.initial)[None]
        self._pools: list[dict[int, Pool]] = [{} for _ in range(graph.stages)]
        for stage, state in graph.nodes:
            self._pools[stage][state] = policy.pools[graph.index((stage, state))]
        # A chain that ends as the discount fades visits each year as often as that year counts.
        fading = 1.0 if graph.average_cost else 1 - graph.discounts.prod()
        self._restart_chance = 1.0 if plan.always_reset else np.clip(fading, _RAREST_RESTARTS, _COMMONEST_RESTARTS)
        policy.solves = progress.solves
        self._started = time.perf_counter() - progress.seconds

    def bound(self) -> Doubles:
        """The lower bound, then its slopes at the initial point: plain means over the first stage's outcomes."""
        return self.policy.graph.root_discount * self._root.solve(self._initial_point)[0].mean(axis=0)

    def has_seen_the_future(self) -> bool:
        """False while the bound is still the first stage's cost and the floor, because no cost has come into view."""
        graph = self.policy.graph
        floor, unit = graph.floors[0], graph.problems[0].cost_unit
        return graph.stages == 1 or bool(self._root.future_costs.max() > floor + 1e-6 * unit)

    def iterate(self) -> None:
        graph, plan, progress = self.policy.graph, self.plan, self.progress
        number = progress.head_start + progress.iterations
        k = len(graph.initial_state)
        rng = np.random.default_rng([plan.seed, number])
        choose = graph.process.sampler(rng, plan.passes, graph.stages)
        start, after = np.repeat(self._initial_point, plan.passes, axis=0), None
        if graph.cyclic and rng.random() >= self._restart_chance and progress.end_points is not None:
            assert progress.end_markov_states is not None
            start = progress.end_points
            after = progress.end_markov_states, start[:, k:]
        elif graph.average_cost and not plan.always_reset:
            start[:, :k] = average_cost.fresh_start(graph, next(iter(self._pools[-1].values())), rng)
        if plan.steer:
            choose = plan.steer(number * plan.passes, choose)
        paths = graph.process.walk(choose, plan.passes, graph.stages, after=after)
        points, costs = self._forward.run(paths, start[:, :k])

        for stage in range(graph.stages - 2, -1, -1):
            self._add_cuts(stage, points[stage])
        if graph.cyclic:
            # A chained pass began where the last stage once ended, and has just been refined from there.
            from_start = after or (graph.average_cost and not plan.always_reset)
            self._close_cycle(start if from_start else points[-1])
        bound, *slopes = self.bound().tolist()
        simulated = float((graph.weights @ costs).mean())
        seconds = time.perf_counter() - self._started
        progress.history.append([bound, simulated, seconds, self.policy.solves, *slopes[:k]])
        progress.end_points, progress.end_markov_states = points[-1].copy(), paths.markov_state[-1].copy()

    def _add_cuts(self, stage: int, points: Doubles) -> None:
        graph = self.policy.graph
        following = self._expansions[(stage + 1) % graph.stages]
        for point, cuts in zip(points, following.cuts(points, self.plan.risk, graph.discounts[stage])):
            for state, pool in self._pools[stage].items():
                pool.add(cuts[state], point)

    def _close_cycle(self, points: Doubles) -> None:
        graph, progress = self.policy.graph, self.progress
        if not graph.average_cost:
            self._add_cuts(graph.stages - 1, points)
            return
        cuts = self._expansions[0].cuts(points, self.plan.risk, 1.0)
        progress.gathered += [np.hstack([cut, np.tile(point, (len(cut), 1))]) for point, cut in zip(points, cuts)]
        if (progress.iterations + 1) % self.plan.update_interval == 0:
            gathered = np.array(progress.gathered)
            update = average_cost.measure(gathered, self._pools[-1], progress.iterations + 1)
            for state, pool in self._pools[-1].items():
                pool.extend(average_cost.as_cuts(gathered[:, state], update.shift))
            progress.updates.append(update)
            progress.gathered = []

    def average_cost(self) -> float | None:
        """The latest δ. Before the first update, what it would be now."""
        progress = self.progress
        if progress.updates:
            return progress.updates[-1].shift
        if progress.gathered:
            return average_cost.measure(np.array(progress.gathered), self._pools[-1], progress.iterations).shift
        return None
