"""`Lanes`: a numba type that holds one number for each of `WIDTH` particles.

A processor can add or multiply 8 or 16 numbers in one instruction, and every particle does the
same sums. A kernel written on lanes reads like code for one particle and runs `WIDTH` at a time.
Each operation is emitted as an LLVM vector instruction, which LLVM splits into whatever the
processor has (AVX-512, AVX2, SSE2 or NEON), so speed does not hang on the auto-vectoriser.
Arithmetic and comparisons work as usual, and a plain number is broadcast. Lanes cannot branch:
compute both sides and choose with `where`.

This file only teaches numba the type. The mathematics is in `vector_math`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 32  # two 512-bit registers of float32, so that two chains of instructions overlap

Vector = Any  # in annotations: a value of type Lanes
Rows = Any  # in annotations: what `scratch` returns

_LLVM = {
    types.float64: ir.DoubleType(),
    types.float32: ir.FloatType(),
    types.uint64: ir.IntType(64),
    types.int64: ir.IntType(64),
    types.int32: ir.IntType(32),
    types.boolean: ir.IntType(1),
}
_INDEX = ir.IntType(32)

intrinsic: Any = extending.intrinsic  # its own hints count the first argument, which numba supplies


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(_LLVM[self.dtype], WIDTH)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _broadcast(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(wanted.llvm(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _common(*operands: Any) -> Lanes | None:
    """The one type of lanes among the operands; precisions never mix silently."""
    found = {operand for operand in operands if isinstance(operand, Lanes)}
    return found.pop() if len(found) == 1 else None


def _define(name: str, emit: Callable[..., Any], compares: bool = False) -> None:
    def typer(left: Any, right: Any) -> Lanes | None:
        lanes = _common(left, right)
        return Lanes(types.boolean) if lanes and compares else lanes

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _common(*signature.args)
        assert lanes is not None
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, lanes.dtype, *(_broadcast(context, builder, *p, lanes) for p in pairs))

    for function in filter(None, (getattr(operator, n, None) for n in (name, f"i{name}"))):
        type_callable(function)(lambda context: typer)
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *operands)(lower)


def _arithmetic(on_floats: str, on_integers: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        if isinstance(dtype, types.Float):  # "contract" allows a fused multiply-add, nothing else
            return getattr(builder, on_floats)(left, right, flags=("contract",))
        return getattr(builder, on_integers)(left, right)

    return emit


_define("add", _arithmetic("fadd", "add"))
_define("sub", _arithmetic("fsub", "sub"))
_define("mul", _arithmetic("fmul", "mul"))
_define("truediv", _arithmetic("fdiv", "sdiv"))
_define("xor", lambda builder, dtype, a, b: builder.xor(a, b))
_define("lshift", lambda builder, dtype, a, b: builder.shl(a, b))
_define(
    "rshift", lambda builder, dtype, a, b: (builder.ashr if dtype.signed else builder.lshr)(a, b)
)
_define("lt", lambda builder, dtype, a, b: builder.fcmp_ordered("<", a, b), compares=True)
_define("gt", lambda builder, dtype, a, b: builder.fcmp_ordered(">", a, b), compares=True)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where `mask` holds and `other` in the rest."""
    lanes = _common(chosen, other) or Lanes(types.float64)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(
            arguments[0],
            _broadcast(context, builder, arguments[1], chosen, lanes),
            _broadcast(context, builder, arguments[2], other, lanes),
        )

    return lanes(mask, chosen, other), lower


@intrinsic
def convert(typing: Any, value: Any, dtype: Any) -> Any:
    """Lanes of `dtype` with the values of other lanes, or all equal to one number."""
    lanes = Lanes(dtype.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not isinstance(value, Lanes) or value == lanes:
            return _broadcast(context, builder, arguments[0], value, lanes)
        from_float, to_float = (isinstance(t.dtype, types.Float) for t in (value, lanes))
        if from_float and to_float:
            emit = builder.fpext if lanes.dtype == types.float64 else builder.fptrunc
        elif from_float or to_float:
            emit = builder.fptosi if from_float else builder.sitofp
        else:
            emit = builder.trunc
        return emit(arguments[0], lanes.llvm)

    return lanes(value, dtype), lower


@intrinsic
def reinterpret(typing: Any, value: Any, dtype: Any) -> Any:
    """The same bits, read as `dtype`."""
    lanes = Lanes(dtype.dtype)
    return lanes(value, dtype), lambda _, builder, __, args: builder.bitcast(args[0], lanes.llvm)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.sqrt.v{WIDTH}f{value.dtype.bitwidth}"
        shape = ir.FunctionType(value.llvm, [value.llvm])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)

    return value(value), lower


def _data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    return context.make_array(array_type)(context, builder, array).data


@intrinsic
def lookup(typing: Any, table: Any, index: Any) -> Any:
    """`table[index]` in each lane. Nothing checks the bounds."""
    lanes = Lanes(table.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = _data(context, builder, table, arguments[0])
        found = lanes.llvm(ir.Undefined)
        for lane in map(_INDEX, range(WIDTH)):
            address = builder.gep(data, [builder.extract_element(arguments[1], lane)])
            found = builder.insert_element(found, builder.load(address), lane)
        return found

    return lanes(table, index), lower


@intrinsic
def scratch(typing: Any, dtype: Any, size: Any) -> Any:
    """So many lanes on the stack, indexed like a list. They last until the caller returns."""
    lanes = Lanes(dtype.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.alloca(lanes.llvm, size=arguments[1])

    return types.CPointer(lanes)(dtype, types.int64), lower


@intrinsic
def call(typing: Any, address: Any, given: Any) -> Any:
    """Call compiled code that returns nothing. An array is handed over as a pointer to its data."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            _data(context, builder, kind, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(given, cgutils.unpack_tuple(builder, arguments[1]), strict=True)
        ]
        shape = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), values)

    return types.none(address, given), lower


@intrinsic
def numbers(typing: Any, rows: Any) -> Any:
    """Scratch rows seen as plain numbers: lane `i` of row `j` is at `j * WIDTH + i`."""
    dtype = rows.dtype.dtype
    pointer = _LLVM[dtype].as_pointer()
    return types.CPointer(dtype)(rows), lambda _, builder, __, a: builder.bitcast(a[0], pointer)
