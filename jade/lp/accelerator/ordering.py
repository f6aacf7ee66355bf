"""Puts rows and columns that act together side by side, so that a pivot touches few vectors."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from jade.arrays import Ints
from jade.problem.stage import StageProblem


@dataclass(frozen=True)
class Places:
    """Where each of a problem's rows and columns goes. The states stay first."""

    row: Ints
    column: Ints


def places(problem: StageProblem) -> Places:
    # Most stages share one pattern.
    starts, columns = (array.astype(np.int64).tobytes() for array in (problem.matrix.indptr, problem.matrix.indices))
    return _places(starts, columns, problem.columns, problem.states)


@lru_cache(maxsize=8)
def _places(row_starts: bytes, entry_columns: bytes, columns: int, states: int) -> Places:
    starts, entries = np.frombuffer(row_starts, np.int64), np.frombuffer(entry_columns, np.int64)
    lengths = np.diff(starts)
    pattern = sparse.csr_array((np.ones(len(entries)), entries, starts), shape=(len(lengths), columns))
    row_place = np.argsort(_clustered(pattern, lengths))
    # A column goes with its shortest row.
    rank = lengths * len(lengths) + row_place
    best = np.full(columns, np.iinfo(np.int64).max)
    np.minimum.at(best, entries, np.repeat(rank, lengths))
    home = np.where(np.arange(columns) < states, -1, best % max(len(lengths), 1))
    return Places(row_place, np.argsort(np.argsort(home, kind="stable")))


def _clustered(pattern: sparse.csr_array, lengths: Ints) -> list[int]:
    """Rows that share a column are joined, short ones first. Long rows are what couple rivers and load blocks."""
    links = sparse.triu(pattern @ pattern.T, 1).tocoo()
    cluster_of = [[row] for row in range(len(lengths))]
    for link in np.lexsort((links.col, links.row, np.maximum(lengths[links.row], lengths[links.col]))).tolist():
        kept, joining = cluster_of[links.row[link]], cluster_of[links.col[link]]
        if kept is joining:
            continue
        if len(kept) < len(joining):
            kept, joining = joining, kept
        kept += joining
        for row in joining:
            cluster_of[row] = kept
    return [row for first, cluster in enumerate(cluster_of) if cluster[0] == first for row in cluster]
