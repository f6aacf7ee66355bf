"""Scouts find where a new policy will go, before the stages that would take it there have their cuts.

Past its outermost cuts a policy sees no cost in filling one store from the others, and over many stages it would drift
there. A scout goes through the same stage again and again, on the new cuts, and so drifts the same way. It keeps its
offset from the guesses as the sweep moves on to the stage before.
"""

import numpy as np

from jade.arrays import Doubles
from jade.problem.stage import StageProblem
from jade.sddp.stepping import Points

# The chance that a scout starts afresh from a guess, before each step.
_RECALL_CHANCE = 0.05


def sent_out(
    guesses: Points, scouts: Doubles, worth: Doubles, before: StageProblem, rng: np.random.Generator
) -> Points:
    """The guesses at the end of the stage `before`, with the scouts' stores in place of most of their own.

    Scouts choose only how storage is shared. Each takes its total `worth`, its memory and its Markov state from the
    guess of the same rank, since nothing would hold their totals to those of the season.
    """
    k = before.states
    guesses = guesses[np.argsort(guesses.values[:, :k] @ worth, kind="stable")]
    own = guesses.values[:, :k]
    lower, upper = before.lower[:k], before.upper[:k]
    lower = np.where(np.isfinite(lower), lower, own.min(axis=0))
    upper = np.where(np.isfinite(upper), upper, own.max(axis=0))
    scouts = np.clip(scouts, lower, upper)
    scouts = scouts[np.argsort(scouts @ worth, kind="stable")]
    lacking = (own - scouts) @ worth
    room = np.where(lacking[:, None] > 0, upper, lower) - scouts
    room_worth = room @ worth
    shares = np.divide(lacking, room_worth, np.zeros(len(own)), where=room_worth != 0)
    goes_on = rng.random(len(own)) >= _RECALL_CHANCE
    own[goes_on] = (scouts + np.clip(shares, 0, 1)[:, None] * room)[goes_on]
    return guesses
