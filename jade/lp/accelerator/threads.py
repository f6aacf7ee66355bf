"""Shares a batch's lanes among threads, and hands uncertified tasks to the LP solver.

A stage takes well under a millisecond, so helpers wait for the next batch in compiled code, without the
interpreter lock. They go to sleep only when none has come for a while.
"""

import threading

import numpy as np

from jade.arrays import Ints
from jade.lp.accelerator.data import Room, Stage, Work, as_stage, as_work, basis_words
from jade.lp.accelerator.lane import solve_lane
from jade.lp.batch import SOLVED, Batch, as_batch
from jade.lp.cut_set import CutSet, as_cut_set
from jade.lp.library import LibrarySolver
from jade.native.atomics import atomic_add, atomic_read, atomic_swap_if, give_way
from jade.native.jit import Entry, compiled
from jade.native.simd import offset
from jade.native.struct import Struct, aligned, viewer

# Counters that threads share, each on its own cache line.
_UNCLAIMED, _FINISHED, _FAILURES, _CLOSING = 0, 8, 16, 24
_SPINS_BETWEEN_YIELDS = 4096
_SPINS_BEFORE_SLEEP = 4096 * 2000


class Shared(Struct):
    counters: Ints
    batch: int
    end_lane: int
    # Each thread's `Work`. It is looked up afresh for each lane, since its arrays may move between batches.
    works: Ints
    stage: int
    cut_sets: Ints
    bases: Ints
    bases_per_node: int
    basis_words: int


as_shared = viewer(Shared)


@compiled
def _take_lanes(shared: Shared, thread: int) -> None:
    while True:
        unclaimed = atomic_read(shared.counters, _UNCLAIMED)
        if unclaimed <= 0:
            return
        if atomic_swap_if(shared.counters, _UNCLAIMED, unclaimed, unclaimed - 1):
            # The batch is read only now: it cannot change while one of its lanes is unfinished.
            batch, lane = as_batch(shared.batch), shared.end_lane - unclaimed
            node = batch.lane_node[lane]
            saved = offset(shared.bases, (node * shared.bases_per_node + batch.lane_basis[lane]) * shared.basis_words)
            stage, cuts = as_stage(shared.stage), as_cut_set(shared.cut_sets[node])
            failures = solve_lane(stage, as_work(shared.works[thread]), cuts, batch, lane, saved)
            if failures:
                atomic_add(shared.counters, _FAILURES, failures)
            atomic_add(shared.counters, _FINISHED, 1)


@Entry
def _serve(shared_address: int, thread: int, batch_address: int, first_lane: int, end_lane: int) -> int:
    """With a batch, lead it and return its failures. Without one, help until nothing has come for a while."""
    shared, lanes = as_shared(shared_address), end_lane - first_lane
    if batch_address:
        shared.batch, shared.end_lane = batch_address, end_lane
        shared.counters[_FINISHED] = shared.counters[_FAILURES] = 0
        atomic_add(shared.counters, _UNCLAIMED, lanes)
    spins = 0
    while True:
        if atomic_read(shared.counters, _UNCLAIMED) > 0:
            # A lone lane is left to the leader, whose cache is warm.
            if batch_address or shared.end_lane > 1:
                _take_lanes(shared, thread)
            spins = 0
        if batch_address:
            if atomic_read(shared.counters, _FINISHED) == lanes:
                return shared.counters[_FAILURES]
        elif spins > _SPINS_BEFORE_SLEEP or atomic_read(shared.counters, _CLOSING):
            return 0
        spins += 1
        if spins % _SPINS_BETWEEN_YIELDS == 0:
            give_way()


class Accelerator:
    def __init__(self, library: LibrarySolver, bases_per_node: int, threads: int) -> None:
        _serve.load()
        self.handed_over = 0
        self._library = library
        self._cut_sets: list[CutSet] = library.cut_sets
        self._stages: dict[int, Stage] = {}
        self._room = Room()
        self._shared = shared = Shared()
        shared.counters = aligned(32, np.int64)
        shared.cut_sets = np.array([cuts.address for cuts in self._cut_sets])
        shared.bases_per_node = bases_per_node
        shared.basis_words = max(map(basis_words, library.problems))
        shared.bases = self.bases = np.zeros((len(self._cut_sets), bases_per_node, shared.basis_words), np.int64)
        self._works = [Work(self._cut_sets[0].dimensions) for _ in range(threads)]
        shared.works = np.array([work.address for work in self._works])
        self._wakers = [threading.Event() for _ in self._works[1:]]
        self._asleep = True
        self._helpers = [
            threading.Thread(target=self._help, args=pair, daemon=True) for pair in enumerate(self._wakers, start=1)
        ]
        for helper in self._helpers:
            helper.start()

    def _help(self, thread: int, waker: threading.Event) -> None:
        while waker.wait() and not self._shared.counters[_CLOSING]:
            waker.clear()
            _serve.call(self._shared.address, thread, 0, 0, 0)
            self._asleep = True
            if self._shared.counters[_CLOSING]:
                return

    def _stage(self, index: int) -> Stage:
        if index not in self._stages:
            self._stages[index] = Stage(self._library.problems[index])
            room = Room(*map(max, self._room, self._stages[index].room))
            if room != self._room:
                self._room = room
                for work in self._works:
                    work.make_room(room)
        return self._stages[index]

    def solve(self, batch: Batch, lanes: range | None = None) -> None:
        first, end = (0, len(batch.lane_node)) if lanes is None else (lanes.start, lanes.stop)
        self._shared.stage = self._stage(batch.stage).address
        if len(self._works[0].heights) < CutSet.largest_capacity:
            for work in self._works:
                work.heights = aligned(2 * CutSet.largest_capacity, np.float32)
        if self._asleep and end - first > 1:
            self._asleep = False
            for waker in self._wakers:
                waker.set()
        if _serve.call(self._shared.address, 0, batch.address, first, end):
            for lane in range(first, end):
                for task in range(batch.lane_start[lane], batch.lane_start[lane + 1]):
                    if not batch.outputs[task, SOLVED]:
                        self.handed_over += 1
                        self._library.solve_afresh(batch, lane, task)
        if self._library.is_done_with_stage(batch):
            self._stages.clear()

    def close(self) -> None:
        self._shared.counters[_CLOSING] = 1
        for waker, helper in zip(self._wakers, self._helpers):
            waker.set()
            helper.join()
        self._library.close()
