"""Splitting rows into blocks and a border."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from jade.lp.accelerator.blocks import split

RIVER_ROWS = 40


def pattern_of(columns):
    """Each column is the rows that it is in. The first is the only state."""
    entries = [(row, column) for column, rows in enumerate(columns) for row in rows]
    return csr_array((np.ones(len(entries)), tuple(zip(*entries))))


def river(first, node):
    """From the lake in row 0, with a station at each step."""
    rows = [0, *range(first, first + RIVER_ROWS)]
    return [(upper, lower, node) for upper, lower in pairwise(rows)]


def hours(count):
    """Each has a node, a battery's row and a river. Returns the columns so far, and those two rows of each hour."""
    nodes = 1 + (RIVER_ROWS + 2) * np.arange(count)
    columns = [(0,), *(column for node in nodes for column in river(node + 2, node))]
    return columns, nodes, nodes + 1


def blocks_of(columns, nodes, parts):
    pattern = pattern_of(columns)
    anchors = np.full(pattern.shape[0], -1)
    anchors[nodes] = parts
    found = split(pattern, 1, anchors)
    assert sorted(found.order) == list(range(pattern.shape[0]))
    for rows in columns:
        assert len(set(found.block[list(rows)]) - {0}) <= 1
    return found.block


def test_a_row_that_joins_the_load_blocks_goes_to_the_border():
    columns, nodes, stores = hours(3)
    columns += [(node, stores[0]) for node in nodes] + list(zip(nodes, stores))
    block = blocks_of(columns, nodes, range(3))
    assert np.flatnonzero(block == 0).tolist() == [0, stores[0]]
    assert len(set(block[nodes])) == 3


def test_every_other_row_of_a_chain_of_hours_goes_to_the_border():
    columns, nodes, stores = hours(8)
    columns += list(zip(nodes, stores)) + list(zip(stores, np.roll(stores, 1)))
    block = blocks_of(columns, nodes, range(8))
    assert np.flatnonzero(block == 0).tolist() == [0, *stores[1::2]]


def test_a_node_that_joins_many_rivers_goes_to_the_border():
    columns = [(0,), *(column for copy in range(5) for column in river(2 + copy * RIVER_ROWS, 1))]
    block = blocks_of(columns, [1], [0])
    assert np.bincount(block).tolist() == [2] + [RIVER_ROWS] * 5
