"""What differs on Windows or in a broken installation, by injection."""

import ctypes
import tempfile
from types import SimpleNamespace

import pytest

from jade.native import atomics, jit
from tests.support import finish


def test_the_cache_is_probed_without_tempfile(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    monkeypatch.setattr(tempfile, "_mkstemp_inner", None)
    (tmp_path / "file").touch()
    assert jit._is_writable(tmp_path / "cache") and not jit._is_writable(tmp_path / "file/cache")
    assert not list((tmp_path / "cache").iterdir())


def test_waiting_threads_yield(monkeypatch):
    switch = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 1)
    monkeypatch.setattr(ctypes, "CDLL", {"kernel32": SimpleNamespace(SwitchToThread=switch)}.get)
    assert atomics.yield_address("win32") == ctypes.cast(switch, ctypes.c_void_p).value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "said"),
    [
        ("import sys; sys.modules['numba'] = None", "cannot be imported here"),
        ("import numba.extending; del numba.extending.lower_getattr_generic", "cannot be imported here"),
        ("import numba.core.dispatcher as d; d.Dispatcher.__init__ = lambda *_, **__: 1 / 0", "cannot compile it here"),
        ("import os; os.environ['NUMBA_DISABLE_JIT'] = '1'", "NUMBA_DISABLE_JIT is set"),
    ],
)
def test_a_broken_numba_gets_one_message(small, before, said):
    code, _, errors = finish(small.spawn("train", "--quiet", before=before))
    assert (code, said in errors, len(errors.splitlines())) == (3, True, 1)
