"""Vectors of 64 bytes for compiled code: 8 doubles, 8 integers or 16 singles.

LLVM maps them to whatever the processor has. Numba's own vectoriser gives up on most of these loops, and
explicit vectors also fix the order of every sum.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from jade.native.linking import define

WIDTH = 8
SINGLE_WIDTH = 16

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def padded(count: int, width: int = WIDTH) -> int:
    return -(-count // width) * width


class Vector(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        self.element = element
        self.width = width
        super().__init__(f"Vector({element}, {width})")

    @property
    def llvm(self) -> Any:
        kinds = {"float64": ir.DoubleType(), "float32": ir.FloatType(), "int64": _I64, "bool": ir.IntType(1)}
        return ir.VectorType(kinds[str(self.element)], self.width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Vector) -> None:
        super().__init__(manager, numba_type, numba_type.llvm)


def _of(element: Any) -> Vector:
    return Vector(element, SINGLE_WIDTH if element == types.float32 else WIDTH)


def _primitive(function: Callable[..., Any]) -> Any:
    return intrinsic(function)


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    """A vector as it is, or a number in every lane."""
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(vector.llvm, ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, vector.element), _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, vector.width), None))


def _lanewise(arguments: tuple[Any, ...], emit: Callable[..., Any], compares: bool = False) -> Any:
    vector = next(kind for kind in reversed(arguments) if isinstance(kind, Vector))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return emit(builder, *(_spread(context, builder, v, kind, vector) for v, kind in zip(values, arguments)))

    return (Vector(types.boolean, vector.width) if compares else vector)(*arguments), generate


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    suffix = f"v{kind.count}f{64 if kind.element == ir.DoubleType() else 32}"
    signature = ir.FunctionType(kind, [kind] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), values)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _define_operator(symbol: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    def signature_for(*arguments: Any) -> Any:
        has_vector = any(isinstance(kind, Vector) for kind in arguments)
        return _lanewise(arguments, emit, compares)[0] if has_vector else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lanewise(signature.args, emit, compares)[1](context, builder, signature, values)

    define(symbol, signature_for, generate, (Vector, Vector), (Vector, types.Number), (types.Number, Vector))


_define_operator(operator.add, lambda builder, a, b: builder.fadd(a, b))
_define_operator(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_define_operator(operator.mul, lambda builder, a, b: builder.fmul(a, b))
_define_operator(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define_operator(operator.and_, lambda builder, a, b: builder.and_(a, b))
_define_operator(operator.or_, lambda builder, a, b: builder.or_(a, b))
_define_operator(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True)
_define_operator(operator.ge, lambda builder, a, b: builder.fcmp_ordered(">=", a, b), compares=True)

larger = _primitive(lambda _, a, b: _lanewise((a, b), _greater))
smaller = _primitive(lambda _, a, b: _lanewise((a, b), _lesser))
absolute = _primitive(lambda _, a: _lanewise((a,), lambda builder, v: _call(builder, "fabs", v)))
# a × b + c
fma = _primitive(lambda _, a, b, c: _lanewise((a, b, c), lambda builder, *v: _call(builder, "fmuladd", *v)))
# One of the two choices must be a vector.
where = _primitive(lambda _, mask, a, b: _lanewise((mask, a, b), lambda builder, *v: builder.select(*v)))


@_primitive
def splat(_: Any, value: Any) -> Any:
    vector = _of(types.unliteral(value))
    return vector(value), lambda context, builder, __, a: _spread(context, builder, a[0], value, vector)


@_primitive
def lane_numbers(_: Any) -> Any:
    vector = _of(types.float64)
    return vector(), lambda *__: ir.Constant(vector.llvm, [float(lane) for lane in range(WIDTH)])


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    vector = _of(array.dtype)

    def generate(context: Any, builder: Any, __: Any, a: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(a[0], [a[1]]), vector.llvm.as_pointer()), align=4)

    return vector(array, types.int64), generate


@_primitive
def load_spaced(_: Any, array: Any, index: Any, step: Any) -> Any:
    """Every `step`-th element. Separate loads are faster than the processors' gather instructions."""
    vector = _of(array.dtype)

    def generate(context: Any, builder: Any, __: Any, a: Any) -> Any:
        result, first = ir.Constant(vector.llvm, ir.Undefined), builder.gep(a[0], [a[1]])
        for lane in range(vector.width):
            element = builder.load(builder.gep(first, [builder.mul(a[2], a[2].type(lane))]))
            result = builder.insert_element(result, element, _I32(lane))
        return result

    return vector(array, types.int64, types.int64), generate


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    vector = _of(array.dtype)

    def generate(context: Any, builder: Any, __: Any, a: Any) -> None:
        target = builder.bitcast(builder.gep(a[0], [a[1]]), vector.llvm.as_pointer())
        builder.store(_spread(context, builder, a[2], value, vector), target, align=4)

    return types.void(array, types.int64, value), generate


@_primitive
def offset(_: Any, array: Any, index: Any) -> Any:
    """The rest of an array from `index` on."""
    return array(array, types.int64), lambda context, builder, __, a: builder.gep(a[0], [a[1]])


def _reduction(combine: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        value = arguments[0]
        while (count := value.type.count) > 1:
            halves = (list(range(count // 2)), list(range(count // 2, count)))
            kind = ir.VectorType(_I32, count // 2)
            value = combine(builder, *(builder.shuffle_vector(value, value, ir.Constant(kind, h)) for h in halves))
        return builder.extract_element(value, _I32(0))

    return _primitive(lambda _, vector: (vector.element(vector), generate))


total = _reduction(lambda builder, a, b: builder.fadd(a, b))
highest = _reduction(_greater)
lowest = _reduction(_lesser)


@_primitive
def bits(_: Any, mask: Any) -> Any:
    """A comparison's result as an integer, with lane 0 in the lowest bit."""

    def generate(context: Any, builder: Any, __: Any, a: Any) -> Any:
        return builder.zext(builder.bitcast(a[0], ir.IntType(mask.width)), _I64)

    return types.int64(mask), generate


@_primitive
def first_bit(_: Any, value: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, __, a: builder.cttz(a[0], ir.IntType(1)(0))
