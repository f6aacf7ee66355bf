"""What compiled threads need to hand each other work."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic


def _read(_: Any, words: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, a: Any) -> Any:
        return builder.load_atomic(builder.gep(a[0], [a[1]]), "acquire", 8)

    return types.int64(words, types.int64), generate


def _add(_: Any, words: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, a: Any) -> Any:
        return builder.atomic_rmw("add", builder.gep(a[0], [a[1]]), a[2], "acq_rel")

    return types.int64(words, types.int64, types.int64), generate


def _swap_if(_: Any, words: Any, index: Any, expected: Any, new: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, a: Any) -> Any:
        result = builder.cmpxchg(builder.gep(a[0], [a[1]]), a[2], a[3], "acq_rel", "monotonic")
        return builder.extract_value(result, 1)

    return types.boolean(words, types.int64, types.int64, types.int64), generate


def yield_address(platform: str) -> int:
    """Of the system's function that lets another thread run."""
    function = ctypes.CDLL("kernel32").SwitchToThread if platform == "win32" else ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


# Cached code finds the function by this name when it is loaded.
_YIELD = "jade_yield"
binding.add_symbol(_YIELD, yield_address(sys.platform))


def _give_way(_: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, a: Any) -> None:
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), _YIELD), [])

    return types.void(), generate


atomic_read: Any = intrinsic(_read)
atomic_add: Any = intrinsic(_add)
atomic_swap_if: Any = intrinsic(_swap_if)
# Lets another thread run, where there are more threads than free cores.
give_way: Any = intrinsic(_give_way)
