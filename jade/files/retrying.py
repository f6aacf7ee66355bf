"""File operations that wait out a virus scanner or an indexer, which on Windows holds a file for a moment."""

import errno
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

PAUSES_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.0, 1.5)


def _retried(action: Callable[[], object]) -> None:
    for pause in (*PAUSES_SECONDS, None):
        try:
            action()
            return
        except OSError as error:
            if pause is None or error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ENOTEMPTY):
                raise
            time.sleep(pause)


def rename(source: Path, target: Path) -> None:
    """A file replaces any that is there."""
    _retried(lambda: source.replace(target))


def remove(path: Path) -> None:
    is_folder = path.is_dir() and not path.is_symlink()
    _retried(lambda: shutil.rmtree(path) if is_folder else path.unlink(missing_ok=True))


def link_or_copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        _retried(lambda: shutil.copyfile(source, target))
        flush(target)


def flush(path: Path) -> None:
    def sync() -> None:
        descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    # Windows cannot open a folder.
    if os.name != "nt" or not path.is_dir():
        _retried(sync)
