"""The record of a training run so far."""

from dataclasses import dataclass, field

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

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def seconds(self) -> float:
        return self.history[-1].seconds if self.history else 0.0

    @property
    def solves(self) -> int:
        return self.history[-1].solves if self.history else 0
