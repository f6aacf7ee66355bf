"""Where an iteration's forward passes start, which outcomes they meet, and where they jump."""

from dataclasses import dataclass

import numpy as np

from jade.arrays import Doubles, Ints
from jade.problem.process import Chooser, Paths
from jade.sddp.graph import PolicyGraph
from jade.sddp.passes import Detour
from jade.sddp.plan import TrainingPlan
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress

# On a cycle, some iterations start afresh, which makes the bound at the initial state converge. Restarts are drawn,
# because chains of a fixed length would never see the storage that later years reach.
_RAREST_RESTARTS, _COMMONEST_RESTARTS = 0.05, 0.2
_EXPLORATION_STREAM = 0xE7
# The share of exploring passes that start where the proof of δ is weakest.
_WEAKEST_SHARE = 0.5
_EXPLORING_PER_OTHER_START = 2


@dataclass(frozen=True)
class Departure:
    """One iteration's passes, before anything is solved."""

    paths: Paths
    # Each pass's first point.
    points: Doubles
    # Whether they go on from where the last ones ended.
    goes_on: bool
    explores: np.ndarray
    detour: Detour | None


def restart_chance(graph: PolicyGraph, plan: TrainingPlan) -> float:
    """A chain that ends as the discount fades visits each year as often as that year counts."""
    if plan.always_reset or not graph.cyclic:
        return 1.0
    fading = 1.0 if graph.average_cost else 1 - graph.discounts.prod()
    return float(np.clip(fading, _RAREST_RESTARTS, _COMMONEST_RESTARTS))


class Starts:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self._policy, self._plan, self._progress = policy, plan, progress

    def next(self, trial: Doubles | None = None) -> Departure:
        """`trial` is the first decision that the passes take, if the graph has one."""
        graph, plan, progress = self._policy.graph, self._plan, self._progress
        number = progress.head_start + progress.iterations
        rng = np.random.default_rng([plan.seed, number])
        sampled = graph.process.sampler(rng, plan.passes, graph.stages)
        points, after = self._first_points(rng)
        if graph.carrier and trial is not None:
            graph.carrier.put(trial, points)

        pass_numbers = number * plan.passes + np.arange(plan.passes)
        is_given, given_before = _spread_evenly(plan.given_share, pass_numbers)
        explores, explored_before = _spread_evenly(plan.exploration.share, pass_numbers - given_before)
        # The passes after a sweep are few, and all are needed where the policy goes. A cycle's proof needs the others.
        is_mending = progress.round.swept > 0 and progress.iterations >= progress.round.sweep_end and not graph.cyclic
        explores &= ~is_given & (not is_mending)

        choose = sampled
        if plan.replay:
            given = plan.replay(given_before)
            choose = _mixed(is_given, graph.carrier.chooser(given) if graph.carrier else given, sampled)
        paths = graph.process.walk(choose, plan.passes, graph.stages, after=after)
        detour = self._detour(paths, points, explores, explored_before) if explores.any() else None
        if graph.carrier:
            graph.carrier.redirect(paths, points)
        return Departure(paths, points, after is not None, explores, detour)

    def arrive(self, departure: Departure, ends: Doubles) -> None:
        """Note where the passes ended. A chain waits while its pass explores, so it stays where the policy goes."""
        progress, markov_states, plain = self._progress, departure.paths.markov_state[-1], ~departure.explores
        if progress.end_points is None or progress.end_markov_states is None:
            progress.end_points, progress.end_markov_states = ends, markov_states
        progress.end_points = np.where(plain[:, None], ends, progress.end_points)
        progress.end_markov_states = np.where(plain, markov_states, progress.end_markov_states)

    def _first_points(self, rng: np.random.Generator) -> tuple[Doubles, tuple[Ints, Doubles] | None]:
        """For a chain that goes on, also the Markov states and memory that it ended in."""
        graph, plan, progress = self._policy.graph, self._plan, self._progress
        k = len(graph.initial_state)
        if graph.cyclic and rng.random() >= restart_chance(graph, plan) and progress.end_points is not None:
            assert progress.end_markov_states is not None
            return progress.end_points.copy(), (progress.end_markov_states, progress.end_points[:, k:])
        points = np.repeat(graph.initial_point[None], plan.passes, axis=0)
        if graph.average_cost and not plan.always_reset:
            points[:, :k] = self._fresh_state(rng)
        return points, None

    def _fresh_state(self, rng: np.random.Generator) -> Doubles:
        """The initial storage, full lakes, or where a terminal cut was made.

        δ is a least distance. Measured along one chain alone, it settles on the cost of whatever rut the chain is in.
        """
        graph = self._policy.graph
        k, last = len(graph.initial_state), graph.problems[-1]
        visited, draw = self._policy.pools[graph.index(graph.nodes[-1])].all_cuts().states, rng.random()
        if draw < 1 / 2:
            return graph.initial_state
        state = visited[rng.integers(len(visited)), :k] if draw < 5 / 6 and len(visited) else last.upper[:k]
        return np.where(np.isfinite(state), np.clip(state, last.lower[:k], last.upper[:k]), graph.initial_state)

    def _detour(self, paths: Paths, points: Doubles, explores: np.ndarray, numbers: Ints) -> Detour:
        """On a cycle, this also moves the first `points` of the passes that explore."""
        graph, plan, progress = self._policy.graph, self._plan, self._progress
        k, may_move = len(graph.initial_state), graph.cyclic and not plan.always_reset
        detour = Detour(self._policy, paths, points[:, :k].copy(), np.full((graph.stages, len(points), k), np.nan))
        for at in np.flatnonzero(explores):
            number, weakest = int(numbers[at]), progress.weakest
            rng = np.random.default_rng([plan.seed, number, _EXPLORATION_STREAM])
            if plan.other_start and number % _EXPLORING_PER_OTHER_START == 0:
                stage, state = plan.other_start
                (detour.jumps[stage - 1, at] if stage else points[at, :k])[:] = state
                continue
            if weakest is not None and len(weakest) and rng.random() < _WEAKEST_SHARE and may_move:
                # A whole pass from where the proof of δ is weakest does the most for the bound.
                points[at], progress.weakest = weakest[0], weakest[1:]
                continue
            detour.jumps[:, at] = plan.exploration.jumps(graph, number, rng)
            if may_move:
                state = plan.exploration.state(graph, graph.stages - 1, number, rng)
                points[at, :k] = np.where(np.isnan(state), points[at, :k], state)
        return detour


def _spread_evenly(share: float, numbers: Ints) -> tuple[np.ndarray, Ints]:
    """Picks a share of 0, 1, 2 and so on. Gives whether each of `numbers` is picked, and how many were before it."""
    before, after = (np.floor(share * (numbers + step) + 1e-9).astype(np.int64) for step in (0, 1))
    return after > before, before


def _mixed(is_first: np.ndarray, first: Chooser, second: Chooser) -> Chooser:
    def choose(step: int, stage: int, previous: Ints | None, memory: Doubles) -> tuple[Doubles, Ints, Ints]:
        ours, theirs = first(step, stage, previous, memory), second(step, stage, previous, memory)
        values, states, years = (np.where(is_first, a.T, b.T).T for a, b in zip(ours, theirs))
        return values, states, years

    return choose
