"""Compiles functions with numba, and caches them per user rather than beside the source."""

import contextlib
import hashlib
import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.compiler_lock import global_compiler_lock

from jade.collector import collection_paused
from jade.errors import SolverError, compiler_error
from jade.native.linking import OPTIONS, compiled, inlined

__all__ = ["Entry", "cache_dir", "compiled", "inlined"]

log = logging.getLogger(__name__)


@cache
def cache_dir() -> Path | None:
    """A writable folder named after the compiled sources, since numba notices changes in one file only."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].glob("[lns]*/**/*.py")):
        source = path.read_bytes()
        if path.parent.name == "native" or b"jade.native" in source:
            digest.update(source)
    chosen = os.environ.get("JADE_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    for base in (chosen, platformdirs.user_cache_dir("jade")):
        if base and _is_writable(folder := Path(base) / digest.hexdigest()[:16]):
            return folder
    log.warning("There is no writable cache folder, so every run compiles. Set JADE_CACHE_DIR to one.")
    return None


def _is_writable(folder: Path) -> bool:
    # On Windows, tempfile takes a refusal for a name in use, and tries two billion others.
    probe = folder / f".probe-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"")
    except OSError:
        return False
    with contextlib.suppress(OSError):
        probe.unlink()
    return True


class Entry:
    """A compiled function that Python calls with integers: addresses and indices."""

    announced = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.call: Callable[..., Any] = self._first_call

    def _first_call(self, *arguments: int) -> Any:
        self.load()
        return self.call(*arguments)

    def load(self) -> None:
        if self.call != self._first_call:
            return
        if numba.config.DISABLE_JIT:
            raise SolverError("jade's solver must be compiled by numba, but NUMBA_DISABLE_JIT is set. Unset it.")
        try:
            self.call = self._compiled()
        except Exception as error:
            raise compiler_error("compile it", error) from error

    @collection_paused()
    def _compiled(self) -> Any:
        folder = cache_dir()
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(cache=folder is not None, **OPTIONS)(self._function)
        finally:
            numba.config.CACHE_DIR = before
        signature = (numba.int64,) * self._function.__code__.co_argcount
        # Numba's own way to the cache first imports its whole compiler, which takes longer than a small case does.
        with contextlib.suppress(Exception), global_compiler_lock:
            return dispatcher._cache._load_overload(signature, dispatcher.targetctx).entry_point
        if not Entry.announced:
            Entry.announced = True
            log.info("Compiling for this machine. It takes some seconds, and later runs skip it.")
        try:
            return dispatcher.compile(signature)
        except Exception:  # A damaged cache or a full disk fails in many ways; a real fault fails again here.
            return numba.njit(**OPTIONS)(self._function).compile(signature)
