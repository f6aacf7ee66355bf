"""The maps from a stage's solution to named quantities."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, hstack, vstack

from jade.arrays import Doubles, Ints
from jade.problem.stage import StageProblem

# A column of no width is left out of the problem, and reads as 0.
ABSENT = -1
_MOST_TERMS_AT_ONCE = 500_000

Terms = Mapping[int, float]
# A quantity's name, then its keys.
Label = tuple[str, ...]


def scaled(terms: Terms, factor: float) -> dict[int, float]:
    return {index: factor * value for index, value in terms.items()}


@dataclass(frozen=True)
class Reading:
    """A readout as matrices. Terms are summed, clipped, priced, and then combined into results."""

    labels: list[Label]
    # Terms by [columns, duals, inputs, 1].
    linear: csr_array
    floor: Doubles
    # For each term, the entry of that same vector which multiplies it: a dual, or the 1.
    factor_at: Ints
    combine: csr_array

    def values(self, known: Doubles) -> Doubles:
        """From solutions by [columns, duals, inputs, 1], to solutions by labels."""
        values, at_once = np.empty((len(known), len(self.labels))), _MOST_TERMS_AT_ONCE // len(self.floor) + 1
        for first in range(0, len(known), at_once):
            part = known[first : first + at_once].T
            terms = np.maximum(self.linear @ part, self.floor[:, None]) * part[self.factor_at]
            # Adding 0 turns a negative zero into a plain one.
            values[first : first + at_once] = (self.combine @ terms).T + 0.0
        return values

    def condensed(self) -> "Reading":
        """The same, with each label's terms that are neither clipped nor priced made one. By the hour, most are."""
        count, one = len(self.labels), self.linear.shape[1] - 1
        if len(self.floor) <= 2 * count:
            return self
        is_plain = np.isinf(self.floor) & (self.factor_at == one)
        plain, other = np.flatnonzero(is_plain), np.flatnonzero(~is_plain)
        return Reading(
            self.labels,
            csr_array(vstack([self.combine[:, plain] @ self.linear[plain], self.linear[other]])),
            np.append(np.full(count, -np.inf), self.floor[other]),
            np.append(np.full(count, one), self.factor_at[other]),
            csr_array(hstack([eye_array(count), self.combine[:, other]])),
        )


class Readout:
    """Each result as a sum over a stage's columns, duals and inputs, plus a constant."""

    def __init__(self) -> None:
        self.entries: list[tuple[Label, int | None, Terms, Terms, Terms, float]] = []

    def add(
        self,
        label: Label,
        columns: Terms | None = None,
        duals: Terms | None = None,
        inputs: Terms | None = None,
        constant: float = 0.0,
        priced_at: int | None = None,
    ) -> None:
        """Entries with the same label add up. With `priced_at`, the sum is multiplied by that row's dual."""
        self.entries.append((label, priced_at, columns or {}, duals or {}, inputs or {}, constant))

    def costs(self, kinds: Collection[str], columns: int) -> Doubles:
        """The part of each column's cost that is of these kinds."""
        found = np.zeros(columns)
        for label, _, terms, *_ in self.entries:
            for column, cost in terms.items() if label[0] == "cost" and label[1] in kinds else ():
                if column != ABSENT:
                    found[column] += cost
        return found

    def compile(
        self,
        problem: StageProblem,
        positive: Collection[str],
        shares: Callable[[Label], list[tuple[Label, float]]] = lambda label: [(label, 1.0)],
    ) -> Reading:
        """Of the quantities in `positive`, only the part above zero counts. `shares` says what each label adds to."""
        offsets = np.cumsum([0, problem.columns, problem.rows, problem.inputs]).tolist()
        terms = {key: at for at, key in enumerate(dict.fromkeys(entry[:2] for entry in self.entries))}
        linear = [
            (terms[label, row], offset + index, value)
            for label, row, *parts, constant in self.entries
            for offset, weights in zip(offsets, (*parts, {0: constant}))
            for index, value in weights.items()
            if index != ABSENT and value
        ]
        labels: dict[Label, int] = {}
        combine = [
            (labels.setdefault(result, len(labels)), at, share)
            for (label, _), at in terms.items()
            for result, share in shares(label)
        ]
        return Reading(
            list(labels),
            sparse_matrix(linear, (len(terms), offsets[-1] + 1)),
            np.array([0.0 if label[0] in positive else -np.inf for label, _ in terms]),
            np.array([offsets[-1] if row is None else offsets[1] + row for _, row in terms]),
            sparse_matrix(combine, (len(labels), len(terms))),
        ).condensed()


def sparse_matrix(triplets: list[tuple[int, int, float]], shape: tuple[int, int]) -> csr_array:
    rows, columns, values = np.fromiter(chain.from_iterable(triplets), float, 3 * len(triplets)).reshape(-1, 3).T
    matrix = coo_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape).tocsr()
    matrix.eliminate_zeros()
    return matrix
