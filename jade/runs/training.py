"""Trains a case's policy and saves it, with checkpoints on the way."""

import contextlib
import hashlib
import logging
import signal
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from jade.errors import InputError, SolverError, StorageError, dollars
from jade.lp.diagnosis import UnsolvedStageError
from jade.outputs.checkpoint import CHECKPOINT_FILE, Checkpoint, latest_checkpoint, read_checkpoint, write_checkpoint
from jade.outputs.folders import BlockedError, published, replaced
from jade.runs import setup
from jade.runs.case import Case
from jade.runs.computing import Computing
from jade.runs.graph import policy_graph, training_tree
from jade.runs.journal import Journal, journalled
from jade.runs.policy_folder import file_hash, first_stage_values, save_policy, write_bare_policy
from jade.runs.saved import StartingCuts, starting_cuts
from jade.runs.watch import InterruptedRunError, Interruption, OnProgress, signals_deferred
from jade.sddp.policy import Policy
from jade.sddp.progress import Progress
from jade.sddp.trainer import Trainer
from jade.seam.cuts import Cuts, Node
from jade.settings.keys import MODEL, TRAINING
from jade.version import __version__

# Keys that change only when training stops, or what it writes. A resumed run may differ in these.
_FREE_KEYS = ("Maximum iterations", "Time limit", "Stall", "Gap", "Checkpoint", "Write", "Scale", "Policy name")
_LOG_EVERY_SECONDS = 10
_SIGNALS = {"interrupted": signal.SIGINT, "terminated": signal.SIGTERM}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingResult:
    # Dollars, whatever the scaling of the saved cuts.
    lower_bound: float
    iterations: int
    solves: int
    seconds: float
    stop_reason: str
    policy_dir: Path
    # Dollars a year in an average-cost run, else None.
    average_cost: float | None
    # Each reservoir's expected marginal value in the first stage.
    water_values: dict[str, float]
    # Solves that the accelerator could not certify, and left to the LP solver.
    handed_over: int
    # False if the cuts that training started from may overstate this case's costs, for the reasons given.
    bound_is_valid: bool
    bound_doubts: list[str]


def run_training(case: Case, computing: Computing, resume: bool, on_progress: OnProgress | None) -> TrainingResult:
    with journalled(case, "train", computing) as journal, signals_deferred() as interruption:
        with computing.together():
            sources, start = _starting_point(case, resume)
            case = sources.case
            choice = computing.choice(case, case.settings.lanes * case.settings.forward_passes)
        s = case.settings
        journal.manifest |= {"seed": s.seed, "settings": s.labelled(), "sources": _hashes(sources)}
        if sources.doubts:
            log.warning("The bound is not proven, as its cuts may overstate costs: %s.", "; ".join(sources.doubts))
        tree = training_tree(case, s.seed)
        graph = policy_graph(case, tree, sources.cuts)
        with Policy(graph, choice, start.cuts, setup.selection(s), s.forward_passes, s.seed) as policy:
            if start.bases_key == _bases_key(case) and start.bases.shape == policy.solver.bases.shape:
                policy.solver.bases[:] = start.bases
            trainer = Trainer(policy, setup.training_plan(case, tree, s.seed), start.progress)
            job = _Job(sources, computing, trainer, start.fingerprint)
            with explaining_failures(case, computing):
                reason = job.run(interruption, on_progress)
                result = job.result(reason)
            journal.manifest |= {"solver": f"{choice.engine.name} {choice.engine.version}"}
            _record(journal, result)
            with computing.together():
                if computing.writes:
                    job.checkpoint()
                    save_policy(policy.cuts(), trainer.progress, sources, journal)
    return result


def _record(journal: Journal, result: TrainingResult) -> None:
    fields = (
        "stop_reason",
        "lower_bound",
        "iterations",
        "solves",
        "handed_over",
        "average_cost",
        "bound_is_valid",
        "bound_doubts",
    )
    journal.manifest |= {name: getattr(result, name) for name in fields}
    journal.manifest["timings"]["training_seconds"] = result.seconds


@contextlib.contextmanager
def explaining_failures(case: Case, computing: Computing) -> Iterator[None]:
    """Save the LP of a stage that could not be solved."""
    try:
        yield
    except UnsolvedStageError as error:
        path = case.policy_dir / "logs" / f"infeasible_{error.problem.title.replace(' ', '_')}.lp"
        if computing.writes:
            with contextlib.suppress(StorageError):
                with replaced(path) as partial:
                    error.save(partial)
                error.note = f"The LP is saved in {path}."
        raise


def _hashes(sources: StartingCuts) -> dict[str, str]:
    return {p.cuts_path.name: file_hash(p.cuts_path) for p in (sources.warm_start, sources.end_of_horizon) if p}


def _starting_point(case: Case, resume: bool) -> tuple[StartingCuts, Checkpoint]:
    """What the policy builds on, with the case's final seed, and where training goes on from."""
    path = latest_checkpoint(case.policy_dir) if resume else None
    checkpoint = read_checkpoint(path) if path else None
    seed = checkpoint.seed if checkpoint and "seed" not in case.run.values else case.settings.seed
    sources = starting_cuts(replace(case, settings=replace(case.settings, seed=seed)))
    case, s, eoh = sources.case, sources.case.settings, sources.end_of_horizon
    fingerprint: dict[str, Any] = {k: v for k, v in s.labelled(MODEL, TRAINING).items() if not k.startswith(_FREE_KEYS)}
    fingerprint["Initial inflow state"] = s.initial_inflow_state or "wet"  # As checkpoints of jade 1.0 have it.
    fingerprint |= case.input_hashes | ({eoh.cuts_path.name: file_hash(eoh.cuts_path)} if eoh else {})
    fingerprint.pop(s.simulation_initial_state_file, None)
    if checkpoint and path:
        _check_unchanged(case, checkpoint, fingerprint, path)
        log.info("Resuming after iteration %d.", checkpoint.progress.iterations)
        return sources if checkpoint.doubts is None else replace(sources, doubts=checkpoint.doubts), checkpoint
    progress = Progress(head_start=max((len(own) for (stage, _), own in sources.cuts.items() if stage == 0), default=0))
    return sources, Checkpoint(fingerprint, seed, sources.cuts, progress, np.zeros(0, np.int64), "", sources.doubts)


def _check_unchanged(case: Case, checkpoint: Checkpoint, now: dict[str, Any], path: Path) -> None:
    before, labels = checkpoint.fingerprint, case.settings.labelled()
    changed = [
        f"{key} was {before[key]}, is now {now[key]}" if key in labels else f"{key} has changed"
        for key in {**before, **now}
        # A key that a later release adds is not in an older checkpoint.
        if before.get(key) != now.get(key) and (key in before or key not in labels)
    ]
    if case.settings.seed != checkpoint.seed:
        changed.append(f"Random seed was {checkpoint.seed}, is now {case.settings.seed}")
    if changed:
        raise InputError(
            f"Cannot resume from {path}, because the model or its inputs changed: {'; '.join(changed)}. "
            "Undo the change, or train without --resume."
        )


def _bases_key(case: Case) -> str:
    """Saved bases fit only the very same LPs, so they are dropped when a release changes those."""
    digest = hashlib.sha256(__version__.encode())
    for problem in case.model.problems:
        digest.update(problem.matrix.indices.tobytes())
    return digest.hexdigest()


class _Job:
    def __init__(
        self, sources: StartingCuts, computing: Computing, trainer: Trainer, fingerprint: dict[str, Any]
    ) -> None:
        self.case, self.doubts = sources.case, sources.doubts
        self.computing, self.trainer, self.fingerprint = computing, trainer, fingerprint
        self.policy, self.progress = trainer.policy, trainer.progress

    def run(self, interruption: Interruption, on_progress: OnProgress | None) -> str:
        s, computing = self.case.settings, self.computing
        rules = setup.stopping_rules(s)
        checkpointed = logged = time.monotonic()
        while True:
            reason = rules.reason(self.trainer)
            if interruption.signal_number:
                reason = "interrupted" if interruption.signal_number == signal.SIGINT else "terminated"
            now = time.monotonic()
            reason, due = computing.agree(reason, now - checkpointed >= s.checkpoint_seconds)
            if reason in _SIGNALS and not self.progress.iterations:
                raise InterruptedRunError(_SIGNALS[reason])  # An empty policy must not replace the last good one.
            if reason:
                return reason
            if due and self.progress.iterations:
                with computing.together():
                    if computing.writes:
                        self.checkpoint()
                checkpointed = time.monotonic()
            self._iterate()
            done, bound = self.progress.iterations, self.progress.history[-1][0]
            if on_progress:
                on_progress(done, s.iterations, f"bound {dollars(bound)}")
            if now - logged >= _LOG_EVERY_SECONDS or done in (1, s.iterations):
                logged = now
                message = (
                    f"Iteration {done} of {s.iterations}: bound {dollars(bound)} after {self.progress.seconds:.1f} s"
                )
                log.info("%s", message, extra={"progress": True})

    def _iterate(self) -> None:
        counts, gathered = [pool.size for pool in self.policy.pools], list(self.progress.gathered)
        try:
            self.trainer.iterate()
        except SolverError:
            if self.computing.writes and self.progress.iterations:
                self.progress.gathered = gathered
                self._rescue(self.policy.cuts(counts))
            raise

    def _rescue(self, cuts: dict[Node, Cuts]) -> None:
        """Keep the work so far, beside the last good policy rather than in its place."""
        folder = self.case.policy_dir / "unfinished"
        self.checkpoint(cuts)
        with published(folder) as staging:
            write_bare_policy(staging, self.case, cuts, self.doubts)
        log.warning("The cuts of %d iterations are saved in %s and the checkpoint.", self.progress.iterations, folder)

    def checkpoint(self, cuts: dict[Node, Cuts] | None = None) -> None:
        case, bases = self.case, self.policy.solver.bases
        state = cuts or self.policy.cuts(), self.progress, bases, _bases_key(case), self.doubts
        try:
            write_checkpoint(
                case.policy_dir / CHECKPOINT_FILE, Checkpoint(self.fingerprint, case.settings.seed, *state)
            )
        except BlockedError as error:
            log.warning("%s --resume will find it there.", error)

    def result(self, reason: str) -> TrainingResult:
        progress = self.progress
        last = progress.history[-1] if progress.history else None
        bound = np.array([last[0], *last[4:]]) if last else self.trainer.bound()
        return TrainingResult(
            float(bound[0]),
            progress.iterations,
            progress.solves,
            progress.seconds,
            reason,
            self.case.policy_dir,
            self.trainer.average_cost(),
            {name: float(value) for name, value in first_stage_values(self.case, bound[1:]).items()},
            self.policy.solver.handed_over,
            not self.doubts,
            self.doubts,
        )
