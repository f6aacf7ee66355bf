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

from jade.errors import InputError, SolverError, StorageError
from jade.lp.diagnosis import UnsolvedStageError
from jade.outputs.checkpoint import CHECKPOINT_FILE, Checkpoint, read_checkpoint, write_checkpoint
from jade.outputs.folders import published, replaced
from jade.runs import saved, setup
from jade.runs.case import Case
from jade.runs.journal import Journal, journalled
from jade.runs.policy_folder import Sources, file_hash, first_stage_values, save_policy, write_bare_policy
from jade.runs.setup import Computing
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


def run_training(case: Case, computing: Computing, resume: bool, on_progress: OnProgress | None) -> TrainingResult:
    with journalled(case, "train", computing) as journal, signals_deferred() as interruption:
        with computing.together():
            case, start, sources, final_cuts = _starting_point(case, resume)
            choice = computing.choice(case, case.settings.lanes * case.settings.forward_passes)
        s = case.settings
        journal.manifest |= {"seed": s.seed, "settings": s.labelled(), "sources": sources.hashes}
        tree = setup.training_tree(case, s.seed)
        graph = setup.policy_graph(case, tree, final_cuts)
        with Policy(graph, choice, start.cuts, setup.selection(s), s.forward_passes, s.seed) as policy:
            if start.bases_key == _bases_key(case) and start.bases.shape == policy.solver.bases.shape:
                policy.solver.bases[:] = start.bases
            trainer = Trainer(policy, setup.training_plan(case, tree, s.seed), start.progress)
            job = _Job(case, computing, trainer, start.fingerprint)
            with explaining_failures(case, computing):
                reason = job.run(interruption, on_progress)
                result = job.result(reason)
            journal.manifest |= {"solver": f"{choice.engine.name} {choice.engine.version}"}
            _record(journal, result)
            with computing.together():
                if computing.writes:
                    job.checkpoint()
                    save_policy(case, policy.cuts(), trainer.progress, sources, journal)
    return result


def _record(journal: Journal, result: TrainingResult) -> None:
    fields = ("stop_reason", "lower_bound", "iterations", "solves", "handed_over", "average_cost")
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


def _starting_point(case: Case, resume: bool) -> tuple[Case, Checkpoint, Sources, dict[int, Cuts]]:
    """The case with its final seed, what training starts from, and the cuts after the last stage."""
    s, path = case.settings, case.policy_dir / CHECKPOINT_FILE
    eoh, final_cuts = saved.end_of_horizon(case) if s.load_eoh else (None, {})
    warm, cuts = saved.warm_start(case) if s.warm_start else (None, {})
    sources = Sources(warm, eoh, {p.cuts_path.name: file_hash(p.cuts_path) for p in (warm, eoh) if p})
    fingerprint: dict[str, Any] = {k: v for k, v in s.labelled(MODEL, TRAINING).items() if not k.startswith(_FREE_KEYS)}
    fingerprint |= case.input_hashes | ({eoh.cuts_path.name: sources.hashes[eoh.cuts_path.name]} if eoh else {})
    fingerprint.pop(s.simulation_initial_state_file, None)
    if resume and path.exists():
        checkpoint = read_checkpoint(path)
        _check_unchanged(case, checkpoint, fingerprint, path)
        log.info("Resuming after iteration %d.", checkpoint.progress.iterations)
        return replace(case, settings=replace(s, seed=checkpoint.seed)), checkpoint, sources, final_cuts
    if not s.cyclic and not s.load_eoh:
        # Cuts after the last stage would count on top of the terminal cost.
        cuts = {node: own for node, own in cuts.items() if node[0] < s.stages - 1}
    progress = Progress(head_start=max(map(len, cuts.values()), default=0))
    return case, Checkpoint(fingerprint, s.seed, cuts, progress, np.zeros(0, np.int64), ""), sources, final_cuts


def _check_unchanged(case: Case, checkpoint: Checkpoint, now: dict[str, Any], path: Path) -> None:
    before, labels = checkpoint.fingerprint, case.settings.labelled()
    changed = [
        f"{key} was {before[key]}, is now {now[key]}" if key in labels else f"{key} has changed"
        for key in {**before, **now}
        # A key that a later release adds is not in an older checkpoint.
        if before.get(key) != now.get(key) and (key in before or key not in labels)
    ]
    if "seed" in case.run.values and case.settings.seed != checkpoint.seed:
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
    def __init__(self, case: Case, computing: Computing, trainer: Trainer, fingerprint: dict[str, Any]) -> None:
        self.case, self.computing, self.trainer, self.fingerprint = case, computing, trainer, fingerprint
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
                on_progress(done, s.iterations, f"bound ${bound:z,.0f}")
            if now - logged >= _LOG_EVERY_SECONDS or done in (1, s.iterations):
                logged = now
                message = (
                    f"Iteration {done} of {s.iterations}: bound ${bound:z,.0f} after {self.progress.seconds:.1f} s"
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
            write_bare_policy(staging, self.case, cuts)
        log.warning("The cuts of %d iterations are saved in %s and the checkpoint.", self.progress.iterations, folder)

    def checkpoint(self, cuts: dict[Node, Cuts] | None = None) -> None:
        case, bases = self.case, self.policy.solver.bases
        state = cuts or self.policy.cuts(), self.progress, bases, _bases_key(case)
        write_checkpoint(case.policy_dir / CHECKPOINT_FILE, Checkpoint(self.fingerprint, case.settings.seed, *state))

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
        )
