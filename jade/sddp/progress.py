"""The record of a training run so far."""

from dataclasses import dataclass, field

from jade.arrays import Doubles, Ints


@dataclass(frozen=True)
class TerminalUpdate:
    iteration: int
    # δ: the least distance from the new surface down to the old one. It tends to the cost of a cycle.
    shift: float
    # The standard deviation and the largest of those distances. They close in on δ as it converges.
    spread: float
    largest: float
    # How many cuts the last stage had afterwards.
    cuts: int


@dataclass
class Progress:
    """With the cuts and the solver's bases, this is all that the next iteration depends on."""

    # Iterations behind the cuts that training started from, so that it does not retrace their paths.
    head_start: int = 0
    # For each iteration: the bound, the forward passes' mean cost, seconds, solves, then the bound's slopes.
    history: list[list[float]] = field(default_factory=list)
    # Where each pass ended, and in which Markov state.
    end_points: Doubles | None = None
    end_markov_states: Ints | None = None
    gathered: list[Doubles] = field(default_factory=list)
    updates: list[TerminalUpdate] = field(default_factory=list)

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def seconds(self) -> float:
        return self.history[-1][2] if self.history else 0.0

    @property
    def solves(self) -> int:
        return int(self.history[-1][3]) if self.history else 0
