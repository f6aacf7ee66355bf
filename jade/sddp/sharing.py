"""A sweep whose solves serve many more cuts than they were made for.

A stage's cost is convex in its state and its outcome together. So each solve gives a plane that lies under the cost of
every outcome of its Markov state, at every point. Taking each outcome's highest plane at a new point, and weighing
those as any cut's are weighed, gives a valid cut there with no solve at all.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from jade.arrays import Doubles
from jade.problem.cuts import Cuts
from jade.problem.process import Memory, Outcomes
from jade.sddp.passes import Expansion, add_cuts
from jade.sddp.progress import Sweep
from jade.sddp.stepping import Points
from jade.sddp.sweeps import Sweeper

# The share of a stage's solved points that are known ones. The others are where the policy goes on the new cuts.
_KNOWN_SHARE, _SOLVED_BATCHES = 0.7, 2
# For each solved point, this many known points get a shared cut; then this many that the policy goes to.
_SHARED_AT_KNOWN, _SHARED_BATCHES = 6, 3
_POINTS_AT_ONCE = 64
# An outcome chooses among about this many planes, from the outcomes that are most like it.
_MOST_PLANES = 2000
_MOST_RANKED, _MOST_CHOSEN = 400, 120


def most_telling_last(cuts: Cuts, wanted: int) -> Doubles:
    """The points of the newest cuts. The last `wanted` are those whose cuts alone come closest to all of them."""
    newest = np.flatnonzero(~np.isnan(cuts.states[:, 0]))[-max(_MOST_RANKED, 2 * wanted) :]
    points, candidates = cuts.states[newest], newest[-_MOST_RANKED:]
    if not len(points):
        return points
    heights = cuts.slopes[candidates] @ cuts.states[candidates].T + cuts.intercepts[candidates, None]
    # Cuts by points. Squares favour the rare, steep places, which a policy seeks out if they are underrated.
    errors = ((heights.max(axis=0) - heights) ** 2).astype(np.float32)
    left, chosen = errors.max(axis=0), dict[int, None]()
    for _ in range(min(wanted, _MOST_CHOSEN)):
        best = int(np.minimum(errors, left).sum(axis=1).argmin())
        left, chosen[best + len(points) - len(candidates)] = np.minimum(left, errors[best]), None
    return np.vstack([np.delete(points, list(chosen), axis=0), points[list(chosen)[::-1]]])


class Envelopes:
    def __init__(self, centre: Doubles, choices: list[Doubles]) -> None:
        """`choices` has, for each outcome, planes by [height at the centre, then slopes]."""
        self._centre, self._choices = centre, choices
        # Single precision only chooses the plane, and any choice is valid.
        levels = [np.append(own[:, 0].max(), 0 * centre) for own in choices]
        self._rough = [np.ascontiguousarray((own - level).T, np.float32) for own, level in zip(choices, levels)]

    def highest(self, points: Doubles) -> Doubles:
        """Points by outcomes by [a lower bound on the cost, then its slopes at the point]."""
        offsets = points - self._centre
        rough = np.column_stack([np.ones(len(points)), offsets]).astype(np.float32)
        found = np.stack([own[(rough @ by).argmax(axis=1)] for own, by in zip(self._choices, self._rough)], axis=1)
        found[..., 0] += (found[..., 1:] @ offsets[..., None])[..., 0]
        return found


class Planes:
    """Those of one stage's solves so far."""

    def __init__(self, outcomes: Outcomes, memory: Memory, states: int) -> None:
        self._outcomes = outcomes
        # Each outcome's inputs are affine in the point: these are they at zero, and their slopes.
        corners = np.vstack([np.zeros(states + memory.size), np.eye(states + memory.size)])
        inputs = np.array([self._inputs(point[:states], point[states:], memory) for point in corners])
        self._base, self._response = inputs[0], (inputs[1:] - inputs[0]).transpose(1, 2, 0)
        # Outcomes by solved points by [height at no inputs, then slopes in the inputs].
        self._planes = np.zeros((len(outcomes), 0, 1 + inputs.shape[2]))

    def __len__(self) -> int:
        return self._planes.shape[1]

    def _inputs(self, state: Doubles, before: Doubles, memory: Memory) -> Doubles:
        values = self._outcomes.values(slice(None), before)
        after = memory.after(values, before) if memory.size else values[:, :0]
        return np.hstack([np.tile(state, (len(values), 1)), values, after])

    def add(self, planes: Doubles) -> None:
        """As `Expansion.planes` gives them."""
        self._planes = np.concatenate([self._planes, planes.transpose(1, 0, 2)], axis=1)

    def own(self, points: Doubles) -> Doubles:
        """As `Expansion.solve` gave them, for the points that were solved last."""
        planes = self._planes[:, -len(points) :]
        slopes = planes[..., 1:] @ self._response
        heights = planes[..., :1] + planes[..., 1:] @ self._base[..., None] + (slopes * points).sum(axis=2)[..., None]
        return np.concatenate([heights, slopes], axis=2).transpose(1, 0, 2)

    def by_outcome(self, centre: Doubles) -> Envelopes:
        """The planes that each outcome chooses among, as functions of the point alone."""
        choices = []
        for outcome, (base, response) in enumerate(zip(self._base, self._response)):
            planes = self._planes[self._neighbours(outcome)].reshape(-1, self._planes.shape[2])
            into_point = np.column_stack([np.append(1.0, base + response @ centre), np.pad(response, ((1, 0), (0, 0)))])
            choices.append(planes @ into_point)
        return Envelopes(centre, choices)

    def _neighbours(self, outcome: int) -> slice:
        """A Markov state's outcomes are in an order in which each is close to the last."""
        state = self._outcomes.markov_state[outcome]
        first, count = int(self._outcomes.starts[state]), int(self._outcomes.counts[state])
        width = min(count, max(1, _MOST_PLANES // len(self)))
        start = min(max(first, outcome - width // 2), first + count - width)
        return slice(start, start + width)


class SharingSweeper(Sweeper):
    """It makes about ten cuts for each point that it solves, so an iteration is no longer one cut a stage."""

    def cut_stage(self, sweep: Sweep) -> Sweep:
        graph, stage, width, rng = self._graph, sweep.stage, len(sweep.explored), self._rng(sweep.stage)
        planes = Planes(graph.process.stages[stage + 1], graph.process.memory, self._states)
        known, direct = self._known(sweep, stage), max(1, round(_KNOWN_SHARE * width))
        self._solve(stage, known[-direct:], planes)
        if not len(planes):
            return super().cut_stage(sweep)
        origins = self._origins_among_known(sweep, width, rng)
        outcome_costs = self._guesser.outcome_costs(stage, origins)
        for batch in filter(len, np.array_split(np.arange(len(known[-direct:]), width), _SOLVED_BATCHES)):
            self._solve(stage, self._guesser.ends(stage, [origins[batch]], outcome_costs, rng)[0].values, planes)
        envelopes = planes.by_outcome(known.mean(axis=0))
        if len(others := known[-direct - _SHARED_AT_KNOWN * width : -direct]):
            self._add(stage, others, envelopes.highest(others))
        for _ in range(_SHARED_BATCHES):
            origins = self._origins_among_known(sweep, width, rng)
            ends = self._guesser.ends(stage, [origins], outcome_costs, rng)[0].values
            self._add(stage, ends, envelopes.highest(ends))
        return replace(sweep, stage=stage - 1, interim_points=None, interim_cuts=None)

    def _known(self, sweep: Sweep, stage: int) -> Doubles:
        """Points at the end of a stage, the most telling last."""
        visited = None if self._progress.iterations else self._plan.visited
        return visited[stage] if visited and len(visited[stage]) else sweep.guesses[stage]

    def _origins_among_known(self, sweep: Sweep, count: int, rng: np.random.Generator) -> Points:
        guesses = self._guesser.origins(sweep, sweep.stage)
        if not sweep.stage:
            return guesses
        known = self._known(sweep, sweep.stage - 1)
        return Points(known[np.resize(rng.permutation(len(known)), count)], guesses.markov_states)

    def _solve(self, stage: int, points: Doubles, planes: Planes) -> None:
        """Points that lead to no solution are passed over, with the others of their batch."""
        for part in np.array_split(points, -(-len(points) // _POINTS_AT_ONCE)):
            lanes = self._plan.lanes if len(part) < self._plan.lanes else 1
            expansion = Expansion(self._policy, stage + 1, len(part), lanes, every_slope=True)
            if (found := self._policy.tried(stage + 1, partial(expansion.planes, part))) is not None:
                planes.add(found)
                self._add(stage, part, planes.own(part))

    def _add(self, stage: int, points: Doubles, answers: Doubles) -> None:
        add_cuts(self._policy, stage, points, self._weighed(stage, answers))
