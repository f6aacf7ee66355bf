"""What differs on Windows, by injection."""

import ctypes
import tempfile
from types import SimpleNamespace

from jade.native import atomics, jit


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
