"""Writing so that a result appears whole or not at all, and only one run writes it.

New files are written and flushed in a staging folder. Renaming that to `.commit` inside the target is the one
moment at which the new result takes over. The files then move into place; if that is cut short, readers find
the rest in `.commit`, and the next run finishes the move. Whatever else the target holds stays.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock

from jade.errors import StorageError, storage_error

_COMMIT = ".commit"
_OUTDATED = ".outdated"


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise storage_error("write", path, error) from error


@contextlib.contextmanager
def locked(folder: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Hold a folder, having checked that it can be written. The system frees a dead run's lock."""
    lock = filelock.FileLock(folder.with_name(f".{folder.name}.lock"), timeout=wait_seconds)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise StorageError(
                f"{folder} is locked: another run is using it. Wait for that run, or choose another Policy name."
            ) from None
    try:
        with writing(folder), tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(4096))
            probe.flush()
            finish_commit(folder)
        yield
    finally:
        lock.release()


def current(folder: Path, name: str) -> Path:
    """Where a file of the latest whole result is."""
    pending = folder / _COMMIT / name
    return pending if pending.exists() else folder / name


@contextlib.contextmanager
def published(target: Path, owned: Sequence[str] = ()) -> Iterator[Path]:
    """Gives a staging folder. Earlier files that match `owned` go, even if nothing replaces them."""
    staging = target.with_name(f".{target.name}.staging")
    try:
        with writing(target):
            finish_commit(target)
            _remove(staging)
            staging.mkdir(parents=True)
            yield staging
            if target.exists():
                old = {path.name for pattern in owned for path in target.glob(pattern)}
                outdated = sorted(name for name in old if not (staging / name).exists())
                (staging / _OUTDATED).write_text("\n".join(outdated), encoding="utf-8")
            for path in (*staging.rglob("*"), staging):
                _flush(path)
            staging.rename(target / _COMMIT if target.exists() else target)
            finish_commit(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def finish_commit(target: Path) -> None:
    commit = target / _COMMIT
    if not commit.exists():
        return
    _flush(target)
    if (commit / _OUTDATED).exists():
        for name in (commit / _OUTDATED).read_text(encoding="utf-8").splitlines():
            _remove(target / Path(name).name)
        (commit / _OUTDATED).unlink()
    # Scripts wait for the cuts, so those come last.
    for path in sorted(commit.iterdir(), key=lambda path: path.name == "cuts.json"):
        if path.is_dir():
            _remove(target / path.name)
        path.replace(target / path.name)
    commit.rmdir()


@contextlib.contextmanager
def replaced(path: Path) -> Iterator[Path]:
    """The same for a single file."""
    partial = path.with_name(f".partial-{path.name}")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            _flush(partial)
            partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return  # Windows cannot open a folder.
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
