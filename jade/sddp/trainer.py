"""One iteration of SDDP after another."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from jade.arrays import Doubles, Ints
from jade.lp.diagnosis import UnsolvedStageError
from jade.problem.cuts import Cuts, Node
from jade.problem.process import Chooser, Paths
from jade.sddp import shifting
from jade.sddp.exploration import Exploration
from jade.sddp.passes import Detour, Expansion, ForwardPass, RootBound
from jade.sddp.policy import Policy
from jade.sddp.pool import Pool
from jade.sddp.progress import Iteration, Progress, TerminalUpdate
from jade.sddp.risk import Risk

# On a cycle, some iterations start afresh, which makes the bound at the initial state converge. Restarts are drawn,
# because chains of a fixed length would never see the storage that later years reach.
_RAREST_RESTARTS, _COMMONEST_RESTARTS = 0.05, 0.2
_EXPLORATION_STREAM = 0xE7
# How often the proof of δ may solve the first stage: for each new cut, and when training ends.
_LOOKS_PER_CUT, _MOST_LAST_LOOKS = 3, 300
# The share of exploring passes that start where that proof is weakest.
_WEAKEST_SHARE = 0.5


@dataclass(frozen=True)
class TrainingPlan:
    seed: int
    risk: Risk = field(default_factory=Risk)
    passes: int = 1
    lanes: int = 4
    always_reset: bool = False
    update_interval: int = 20
    exploration: Exploration = field(default_factory=Exploration)
    # This share of the passes follows given sequences. From the sequences' numbers, `replay` gives their outcomes.
    given_share: float = 0.0
    replay: Callable[[Ints], Chooser] | None = None


def _spread_evenly(share: float, numbers: Ints) -> tuple[np.ndarray, Ints]:
    """Picks a share of 0, 1, 2 and so on. Gives whether each of `numbers` is picked, and how many were before it."""
    before, after = (np.floor(share * (numbers + step) + 1e-9).astype(np.int64) for step in (0, 1))
    return after > before, before


class Trainer:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self.policy, self.plan, self.progress = policy, plan, progress
        graph = policy.graph
        self._forward = ForwardPass(policy, plan.passes)
        self._expansions = [Expansion(policy, t, plan.passes, plan.lanes) for t in range(graph.stages)]
        self.root = RootBound(policy, plan.lanes)
        explores = plan.exploration.share > 0 and plan.given_share < 1 and not plan.always_reset
        self.is_shifted = shifting.is_shifted(graph, explores)
        self._pools: list[dict[int, Pool]] = [{} for _ in range(graph.stages)]
        for stage, state in graph.nodes:
            self._pools[stage][state] = policy.pools[graph.index((stage, state))]
        # A chain that ends as the discount fades visits each year as often as that year counts.
        fading = 1.0 if graph.average_cost else 1 - graph.discounts.prod()
        self._restart_chance = 1.0 if plan.always_reset else np.clip(fading, _RAREST_RESTARTS, _COMMONEST_RESTARTS)
        policy.solves = progress.solves
        self._started = time.perf_counter() - progress.seconds

    def iterate(self) -> None:
        graph, plan, progress = self.policy.graph, self.plan, self.progress
        number, k = progress.head_start + progress.iterations, len(graph.initial_state)
        rng = np.random.default_rng([plan.seed, number])
        sampled = graph.process.sampler(rng, plan.passes, graph.stages)
        start, after = self._start(rng)
        pass_numbers = number * plan.passes + np.arange(plan.passes)
        is_given, given_before = _spread_evenly(plan.given_share, pass_numbers)
        explores, explored_before = _spread_evenly(plan.exploration.share, pass_numbers - given_before)
        explores &= ~is_given
        choose = _mixed(is_given, plan.replay(given_before), sampled) if plan.replay else sampled
        paths = graph.process.walk(choose, plan.passes, graph.stages, after=after)
        detour = self._detour(paths, start, explores, explored_before) if explores.any() else None
        points, costs = self._forward.run(paths, start[:, :k], detour)

        for stage in range(graph.stages - 2, -1, -1):
            self._add_cuts(stage, *self._cuts(stage + 1, points[stage], detour, stage + 1))
        if graph.cyclic:
            # The first stage has just been refined from where a pass began, so the cut is best made there.
            at_start = explores | (after is not None or (self.is_shifted and not plan.always_reset))
            closing = np.where(at_start[:, None], start, points[-1])
            self._close_cycle(*self._cuts(0, closing, detour, graph.stages if plan.always_reset else 0), explores)
        self._record(graph.weights @ costs, points[-1], paths.markov_state[-1], explores)

    def _start(self, rng: np.random.Generator) -> tuple[Doubles, tuple[Ints, Doubles] | None]:
        """The passes' first points. For a chain that goes on, also the Markov states and memory that it ended in."""
        graph, progress, k = self.policy.graph, self.progress, len(self.policy.graph.initial_state)
        if graph.cyclic and rng.random() >= self._restart_chance and progress.end_points is not None:
            assert progress.end_markov_states is not None
            return progress.end_points.copy(), (progress.end_markov_states, progress.end_points[:, k:])
        start = np.repeat(graph.initial_point[None], self.plan.passes, axis=0)
        if graph.average_cost and not self.plan.always_reset:
            start[:, :k] = self._fresh_start(rng)
        return start, None

    def _fresh_start(self, rng: np.random.Generator) -> Doubles:
        """The initial storage, full lakes, or where a terminal cut was made.

        δ is a least distance. Measured along one chain alone, it settles on the cost of whatever rut the chain is in.
        """
        graph = self.policy.graph
        k, last = len(graph.initial_state), graph.problems[-1]
        visited, draw = next(iter(self._pools[-1].values())).all_cuts().states, rng.random()
        if draw < 1 / 2:
            return graph.initial_state
        state = visited[rng.integers(len(visited)), :k] if draw < 5 / 6 and len(visited) else last.upper[:k]
        return np.where(np.isfinite(state), np.clip(state, last.lower[:k], last.upper[:k]), graph.initial_state)

    def _detour(self, paths: Paths, start: Doubles, explores: np.ndarray, numbers: Ints) -> Detour:
        """On a cycle, this also moves the `start` of the passes that explore."""
        graph, exploration, weakest = self.policy.graph, self.plan.exploration, self.progress.weakest
        k = len(graph.initial_state)
        detour = Detour(self.policy, paths, start[:, :k].copy(), np.full((graph.stages, len(start), k), np.nan))
        for at in np.flatnonzero(explores):
            number = int(numbers[at])
            rng = np.random.default_rng([self.plan.seed, number, _EXPLORATION_STREAM])
            if weakest is not None and len(weakest) and rng.random() < _WEAKEST_SHARE and not self.plan.always_reset:
                # A whole pass from where the proof of δ is weakest does the most for the bound.
                start[at, :k] = weakest[0]
                self.progress.weakest = weakest = weakest[1:]
                continue
            detour.jumps[:, at] = exploration.jumps(graph, number, rng)
            if graph.cyclic and not self.plan.always_reset:
                state = exploration.state(graph, graph.stages - 1, number, rng)
                start[at, :k] = np.where(np.isnan(state), start[at, :k], state)
        return detour

    def _cuts(self, following: int, points: Doubles, detour: Detour | None, step: int) -> tuple[Doubles, list[Doubles]]:
        """Cuts on the cost from the stage `following`, and their points: those of plain passes, if need be."""
        expansion, risk = self._expansions[following], self.plan.risk
        discount = self.policy.graph.discounts[following - 1]
        if detour:
            try:
                with self.policy.attempt(following):
                    return points, expansion.cuts(points, risk, discount)
            except UnsolvedStageError:
                safe = detour.safe_state(step)
                points = np.hstack([safe, points[:, safe.shape[1] :]])
        return points, expansion.cuts(points, risk, discount)

    def _add_cuts(self, stage: int, points: Doubles, cuts: list[Doubles]) -> None:
        for point, by_state in zip(points, cuts):
            for state, pool in self._pools[stage].items():
                pool.add(by_state[state], point)

    def _close_cycle(self, points: Doubles, cuts: list[Doubles], explores: np.ndarray) -> None:
        graph, progress = self.policy.graph, self.progress
        if not self.is_shifted:
            self._add_cuts(graph.stages - 1, points, cuts)
            return
        progress.gathered += [np.hstack([cut, np.tile(point, (len(cut), 1))]) for point, cut in zip(points, cuts)]
        progress.explored = progress.explored + explores.tolist()
        done, interval = progress.iterations + 1, self.plan.update_interval
        if not graph.average_cost:
            # Early updates come sooner, so that a short run still sees many years.
            interval = min(interval, 1 + done // 20)
        if done - (progress.updates[-1].iteration if progress.updates else 0) >= interval:
            shifted = self._shift(done, _LOOKS_PER_CUT * len(progress.gathered))
            for state, pool in self._pools[-1].items():
                pool.extend(shifted.cuts[state])
            progress.updates.append(shifted.update)
            progress.gathered, progress.explored = [], []
            progress.margins, progress.weakest = shifted.margins, shifted.weakest

    def _shift(self, iteration: int, looks: int) -> shifting.Shifted:
        policy = self.policy
        first_stage, solves = Expansion(policy, 0, 1, self.plan.lanes), policy.solves

        def look(point: Doubles) -> Doubles:
            with policy.attempt(0):
                return first_stage.cuts(point[None], self.plan.risk, policy.graph.discounts[-1])[0]

        old = {state: pool.all_cuts() for state, pool in self._pools[-1].items()}
        shifted = shifting.shift_gathered(policy.graph, old, self.progress, iteration, look, looks)
        policy.solves = solves  # So that measuring the gap on the way changes nothing that follows.
        return shifted

    def _record(self, costs: Doubles, ends: Doubles, end_states: Ints, explores: np.ndarray) -> None:
        graph, progress = self.policy.graph, self.progress
        bound, slopes = self.root.solve()
        bound += graph.weights[-1] * shifting.rise(graph, progress.updates)
        if not explores.all():
            simulated = float(costs[~explores].mean())
        else:
            simulated = progress.history[-1].simulated_cost if progress.history else float(costs.mean())
        seconds = time.perf_counter() - self._started
        progress.history.append(Iteration(float(bound), simulated, seconds, self.policy.solves, slopes.tolist()))
        if progress.end_points is None or progress.end_markov_states is None:
            progress.end_points, progress.end_markov_states = ends.copy(), end_states.copy()
        # A chain waits while its pass explores, so that it stays where the policy goes.
        progress.end_points[~explores], progress.end_markov_states[~explores] = ends[~explores], end_states[~explores]

    def finished_cuts(self) -> tuple[dict[Node, Cuts], list[TerminalUpdate]]:
        """The policy as it would be saved now, and the updates behind it. Training can go on unchanged."""
        graph, progress = self.policy.graph, self.progress
        cuts, updates = self.policy.cuts(), list(progress.updates)
        # An average-cost run leaves a few last cuts out, since their δ would be a poor estimate.
        if progress.gathered and not (graph.average_cost and updates):
            shifted, last = (
                self._shift(progress.iterations, min(progress.iterations, _MOST_LAST_LOOKS)),
                graph.stages - 1,
            )
            cuts |= {(last, state): cuts[last, state].joined(own) for state, own in shifted.cuts.items()}
            updates.append(shifted.update)
        return shifting.raised(graph, cuts, shifting.rise(graph, updates)), updates


def _mixed(is_first: np.ndarray, first: Chooser, second: Chooser) -> Chooser:
    def choose(step: int, stage: int, previous: Ints | None, memory: Doubles) -> tuple[Doubles, Ints, Ints]:
        ours, theirs = first(step, stage, previous, memory), second(step, stage, previous, memory)
        values, states, years = (np.where(is_first, a.T, b.T).T for a, b in zip(ours, theirs))
        return values, states, years

    return choose
