"""Keeps two runs from writing one folder."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import filelock

from jade.errors import StorageError
from jade.files.publishing import finish_commit, writing
from jade.files.retrying import remove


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
        with writing(folder):
            probe = folder / ".probe"
            try:
                probe.write_bytes(bytes(4096))
            finally:
                with contextlib.suppress(OSError):
                    remove(probe)
        finish_commit(folder)
        yield
    finally:
        lock.release()
