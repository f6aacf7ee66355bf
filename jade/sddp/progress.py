"""The record of a training run so far."""

from dataclasses import dataclass, field, replace

import numpy as np

from jade.arrays import Doubles, Ints


@dataclass(frozen=True)
class Iteration:
    bound: float
    # The mean cost of the forward passes, or of the last ones that did not explore.
    simulated_cost: float
    # Since training began.
    seconds: float
    solves: int
    # The bound's slopes in the initial state.
    slopes: list[float]


@dataclass(frozen=True)
class TerminalUpdate:
    iteration: int
    # δ: how far the new cuts were lowered. With no discount, their least distance above the old ones.
    shift: float
    # The standard deviation and the largest of those distances. They close in on δ as it converges.
    spread: float
    largest: float
    # How many cuts the last stage had afterwards, and how many of them this update added.
    cuts: int
    added: int = 0
    # The least distance at any state at all, if that is known.
    proven: float | None = None


@dataclass(frozen=True)
class Round:
    """The iterations at which its sweep starts and ends, and at which it ends itself."""

    sweep_start: int = 0
    sweep_end: int = 0
    end: int = 0
    # Whether the run's limit moved that end.
    is_fitted: bool = False

    @property
    def swept(self) -> int:
        return self.sweep_end - self.sweep_start


@dataclass(frozen=True)
class Sweep:
    """One that is under way."""

    iterations: int
    # The next stage to get its cuts.
    stage: int
    # Stages by guesses at where the policy ends them: the points, and their Markov states.
    guesses: Doubles
    markov_states: Ints
    # Whether each guess at the last stage may be off the policy's own paths.
    explored: np.ndarray
    # Each pool's size before the sweep.
    counts: list[int]
    # The interim cuts of the stage that was cut last, and their points. They serve the next stage's solves alone.
    interim_points: Doubles | None = None
    interim_cuts: Doubles | None = None
    # How far each scout's stores were from the mean of that stage's guesses.
    scout_offsets: Doubles | None = None
    # Since training began.
    seconds: float = 0.0
    solves: int = 0


@dataclass(frozen=True)
class Fork:
    """The state before a round, from which a run with another limit would have gone another way."""

    progress: "Progress"
    counts: list[int]
    bases: Ints
    round: Round


@dataclass
class Progress:
    """With the cuts and the solver's bases, this is all that the next iteration depends on."""

    # Iterations behind the cuts that training started from, so that it does not retrace their paths.
    head_start: int = 0
    history: list[Iteration] = field(default_factory=list)
    # Where each pass ended, and in which Markov state.
    end_points: Doubles | None = None
    end_markov_states: Ints | None = None
    # On a cycle: the last stage's cuts that wait for the next update, each as Markov states by [height, slopes, state].
    gathered: list[Doubles] = field(default_factory=list)
    # Whether each of those came from a pass that explored.
    explored: list[bool] = field(default_factory=list)
    updates: list[TerminalUpdate] = field(default_factory=list)
    # Markov states by [the floor, then the last stage's cuts]: how far each is known to lie under the new surface.
    margins: Doubles | None = None
    # The states at which those margins are least.
    weakest: Doubles | None = None
    # With a first decision: the one that each iteration of passes tried, and planes under the cost of any.
    trials: Doubles | None = None
    planes: Doubles | None = None
    round: Round = field(default_factory=Round)
    # The iterations at which the latest sweep started and ended.
    last_sweep: tuple[int, int] | None = None
    sweep: Sweep | None = None
    fork: Fork | None = None
    # The seconds that had passed when a resumed run last went back to a fork. They still count towards a time limit.
    rewound_seconds: float = 0.0

    @property
    def iterations(self) -> int:
        """Those that are whole. A sweep's count when it ends."""
        return len(self.history)

    @property
    def work(self) -> int:
        """The iterations, with the share of a sweep that is done."""
        if not self.sweep:
            return self.iterations
        return self.iterations + int(self.sweep.iterations * (1 - (self.sweep.stage + 2) / len(self.sweep.guesses)))

    @property
    def seconds(self) -> float:
        latest = self.history[-1].seconds if self.history else 0.0
        return max(latest, self.sweep.seconds if self.sweep else 0.0, self.rewound_seconds)

    @property
    def solves(self) -> int:
        return max(self.history[-1].solves if self.history else 0, self.sweep.solves if self.sweep else 0)

    @property
    def pace(self) -> float:
        """The seconds an iteration, over the later half of them."""
        half = self.iterations // 2
        before = self.history[half - 1].seconds if half else 0.0
        return (self.history[-1].seconds - before) / (self.iterations - half) if self.history else 0.0

    def copy(self) -> "Progress":
        """One that later training leaves as it is. Only the history is ever changed in place."""
        return replace(self, history=list(self.history))
