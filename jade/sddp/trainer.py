"""The training loop: rounds of passes and a sweep."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jade.arrays import Doubles
from jade.lp.diagnosis import UnsolvedStageError
from jade.problem.cuts import Cuts, Node
from jade.sddp import shifting
from jade.sddp.cycle import Cycle
from jade.sddp.passes import Detour, Expansion, ForwardPass, RootBound, add_cuts
from jade.sddp.plan import TrainingPlan
from jade.sddp.policy import Policy
from jade.sddp.progress import Fork, Iteration, Progress, Sweep, TerminalUpdate
from jade.sddp.schedule import Schedule
from jade.sddp.sharing import SharingSweeper
from jade.sddp.starts import Starts
from jade.sddp.steering import Steering
from jade.sddp.sweeps import Sweeper


class Trainer:
    def __init__(self, policy: Policy, plan: TrainingPlan, progress: Progress) -> None:
        self.policy, self.plan, self.progress = policy, plan, progress
        self._starts = Starts(policy, plan, progress)
        self._sweeper = (SharingSweeper if plan.shares_solves else Sweeper)(policy, plan, progress)
        self._forward = ForwardPass(policy, plan.passes)
        self._expansions = [Expansion(policy, t, plan.passes, plan.lanes) for t in range(policy.graph.stages)]
        self.root, self.cycle = RootBound(policy, plan.lanes), Cycle(policy, plan, progress)
        self._steering = Steering(policy, self.root, progress) if policy.graph.carrier else None
        self.schedule = Schedule(policy.graph, plan)
        policy.solves = progress.solves
        self._started = time.perf_counter() - progress.seconds

    def train(self, iterations: int, on_work: Callable[[int], None] = lambda done: None) -> None:
        """Go on to that many iterations in all. `on_work` is told the iterations' worth that is done."""
        while self.progress.iterations < iterations:
            self.advance(iterations)
            on_work(self.progress.work)

    def advance(self, limit: int) -> None:
        """One stage of a sweep, or one iteration of passes. A round that starts now ends by iteration `limit`."""
        progress = self.progress
        if progress.iterations >= progress.round.end:
            self._begin_round(limit)
        if progress.iterations == progress.round.sweep_start and progress.round.swept and not progress.sweep:
            progress.sweep = self._sweeper.begin(progress.round.swept, self._steering)
        if progress.sweep:
            self._sweep_on(progress.sweep)
        else:
            self.iterate()

    def iterate(self) -> None:
        """Forward along some paths, then back, with a new cut at each point that they visited."""
        graph, departure = self.policy.graph, self._starts.next(self._steering.trial() if self._steering else None)
        detour, first_states = departure.detour, departure.points[:, : len(graph.initial_state)]
        points, costs = self._forward.run(departure.paths, first_states, detour)
        for stage in range(graph.stages - 2, -1, -1):
            add_cuts(self.policy, stage, *self._cuts(stage + 1, points[stage], detour, stage + 1))
        if graph.cyclic:
            closing = self.cycle.closing_points(departure, points[-1])
            closing, cuts = self._cuts(0, closing, detour, graph.stages if self.plan.always_reset else 0)
            self.cycle.close(closing, cuts, departure.explores, self.progress.iterations + 1)
        self._starts.arrive(departure, points[-1])
        self.progress.history.append(self._row(self._simulated_cost(graph.weights @ costs, departure.explores)))

    def finished_cuts(self) -> tuple[dict[Node, Cuts], list[TerminalUpdate]]:
        """The policy as it would be saved now, and the updates behind it. Training can go on unchanged."""
        sweep = self.progress.sweep
        return self.cycle.finished(self.policy.cuts(sweep.counts if sweep else None))

    def pace(self) -> float:
        """The seconds that an iteration takes. Before there has been one, a stage is timed."""
        if self.progress.iterations:
            return self.progress.pace
        policy, bases, solves = self.policy, self.policy.solver.bases.copy(), self.policy.solves
        self.root.solve()  # The first solves also load the compiled code.
        started = time.perf_counter()
        self.root.solve()
        each = (time.perf_counter() - started) * 2 / (policy.solves - solves)
        policy.solver.bases[:], policy.solves = bases, solves
        return each * policy.graph.mean_outcomes * policy.graph.stages * self.plan.passes

    def _begin_round(self, limit: int) -> None:
        progress, policy = self.progress, self.policy
        coming = self.schedule.round_from(progress.iterations, limit)
        if progress.fork and not progress.fork.round.is_fitted:
            progress.fork = None
        if not progress.fork and (coming.swept or coming.is_fitted):
            counts = [pool.size for pool in policy.pools]
            progress.fork = Fork(progress.copy(), counts, policy.solver.bases.copy(), coming)
        progress.round = coming

    def _sweep_on(self, sweep: Sweep) -> None:
        graph, progress = self.policy.graph, self.progress
        if sweep.stage >= 0:
            sweep = self._sweeper.cut_stage(sweep)
        if sweep.stage >= 0:
            progress.sweep = replace(sweep, seconds=self._seconds(), solves=self.policy.solves)
            return
        if graph.cyclic:
            self.cycle.close(*self._sweeper.closing_cuts(sweep), sweep.explored, progress.iterations + sweep.iterations)
        self._record_sweep(sweep.iterations)
        progress.sweep, progress.last_sweep = None, (progress.round.sweep_start, progress.round.sweep_end)

    def _cuts(self, following: int, points: Doubles, detour: Detour | None, step: int) -> tuple[Doubles, Doubles]:
        """Cuts on the cost from the stage `following`, and their points: those of plain passes, if need be."""
        expansion, risk = self._expansions[following], self.plan.risk
        discount = self.policy.graph.discounts[following - 1]
        if detour:
            try:
                with self.policy.attempt(following):
                    return points, expansion.cuts(points, risk, discount)
            except UnsolvedStageError:
                safe = detour.safe_state(step)
                points = np.hstack([safe, points[:, safe.shape[1] :]])
        return points, expansion.cuts(points, risk, discount)

    def _simulated_cost(self, costs: Doubles, explores: np.ndarray) -> float:
        if not explores.all():
            return float(costs[~explores].mean())
        return self.progress.history[-1].simulated_cost if self.progress.history else float(costs.mean())

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _row(self, simulated_cost: float, is_after_sweep: bool = False) -> Iteration:
        graph = self.policy.graph
        bound, slopes = self._steering.bound(is_after_sweep) if self._steering else self.root.solve()
        bound += graph.weights[-1] * shifting.rise(graph, self.progress.updates)
        return Iteration(float(bound), simulated_cost, self._seconds(), self.policy.solves, slopes.tolist())

    def _record_sweep(self, iterations: int) -> None:
        """A row for each of its iterations, with the time and the solves shared out. The bound moves at the last."""
        graph, history = self.policy.graph, self.progress.history
        if history:
            before, after = history[-1], self._row(history[-1].simulated_cost, is_after_sweep=True)
        else:
            rng = np.random.default_rng(self.plan.seed)
            path = graph.process.walk(graph.process.sampler(rng, 1, graph.stages), 1, graph.stages)
            after = self._row(float(graph.weights @ self.policy.roll_out(path, graph.initial_state).costs[:, 0]))
            before = replace(after, seconds=0.0, solves=0)
        for share in np.arange(1, iterations) / iterations:
            seconds = before.seconds + share * (after.seconds - before.seconds)
            solves = before.solves + share * (after.solves - before.solves)
            history.append(replace(before, seconds=float(seconds), solves=round(solves)))
        history.append(after)
