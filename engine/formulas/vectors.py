"""Writing a function in LLVM's vector instructions, by running Python that looks like it.

Arithmetic on a `Value` emits an instruction, and `for i in code.range(n)` emits a loop. A vector
holds one number for each of `WIDTH` particles, exactly as `kernels.lanes` does, so that a kernel
can hand its own rows to such a function.
"""

import math
import operator
import threading
from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import Any

import numpy as np
from llvmlite import binding, ir

from fesmc.kernels.compile import processor
from fesmc.kernels.lanes import WIDTH
from fesmc.kernels.vector_math import LN2, LOG2E, fitted

INTEGER, NUMBER = ir.IntType(64), ir.DoubleType()
SINGLE, DOUBLE = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(NUMBER, WIDTH)
_engines: list[binding.ExecutionEngine] = []  # machine code lasts as long as its engine
_compiling = threading.Lock()


class Value:
    """An integer, a number or a vector, within the function that is being written."""

    def __init__(self, builder: ir.IRBuilder, raw: Any) -> None:
        self.builder, self.raw = builder, raw

    def like(self, other: "Value | float") -> "Value":
        if isinstance(other, Value):
            return other
        return Value(self.builder, _constant(self.raw.type, other))

    def _arithmetic(self, name: str, other: "Value | float") -> "Value":
        operands = self.raw, self.like(other).raw
        if isinstance(getattr(self.raw.type, "element", self.raw.type), ir.IntType):
            return Value(self.builder, getattr(self.builder, name)(*operands))
        # "contract" allows a fused multiply-add, and nothing else.
        return Value(self.builder, getattr(self.builder, f"f{name}")(*operands, flags=["contract"]))

    def __add__(self, other: "Value | float") -> "Value":
        return self._arithmetic("add", other)

    def __sub__(self, other: "Value | float") -> "Value":
        return self._arithmetic("sub", other)

    def __mul__(self, other: "Value | float") -> "Value":
        return self._arithmetic("mul", other)

    def __truediv__(self, other: "Value | float") -> "Value":
        return self._arithmetic("div", other)

    def __lshift__(self, places: int) -> "Value":
        return self._arithmetic("shl", places)

    def __rshift__(self, places: int) -> "Value":
        return self._arithmetic("ashr", places)

    def __lt__(self, other: "Value | float") -> "Value":
        return Value(self.builder, self.builder.fcmp_ordered("<", self.raw, self.like(other).raw))

    def __gt__(self, other: "Value | float") -> "Value":
        return self.like(other) < self

    def to(self, kind: ir.VectorType) -> "Value":
        """Return a vector of this precision, from another vector or from one number."""
        builder, raw, vector = self.builder, self.raw, isinstance(self.raw.type, ir.VectorType)
        if raw.type != (wanted := kind if vector else kind.element):
            raw = (builder.fpext if kind == DOUBLE else builder.fptrunc)(raw, wanted)
        if not vector:
            first = builder.insert_element(kind(ir.Undefined), raw, INTEGER(0))
            raw = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        return Value(builder, raw)

    def read_as(self, kind: ir.VectorType) -> "Value":
        """Return the same bits, as another type."""
        return Value(self.builder, self.builder.bitcast(self.raw, kind))


@cache
def _constant(kind: ir.Type, number: float) -> ir.Constant:
    if not isinstance(kind, ir.VectorType):
        return kind(number)
    each = kind.element(number if isinstance(kind.element, ir.IntType) else float(number))
    return kind([each] * WIDTH)


class Memory:
    """Values in a row, indexed like a list."""

    def __init__(self, builder: ir.IRBuilder, pointer: Any, kind: ir.Type) -> None:
        self._builder, self._pointer, self._kind = builder, pointer, kind

    def _at(self, index: Value | int) -> Any:
        place = index.raw if isinstance(index, Value) else INTEGER(index)
        return self._builder.gep(self._pointer, [place])

    def __getitem__(self, index: Value | int) -> Value:
        return Value(self._builder, self._builder.load(self._at(index), align=8))

    def __setitem__(self, index: Value | int, value: Value | float) -> None:
        raw = value.raw if isinstance(value, Value) else _constant(self._kind, value)
        self._builder.store(raw, self._at(index), align=8)


class Code:
    """One function that returns nothing. An argument's type in a list stands for a `Memory`."""

    def __init__(self, *kinds: ir.Type | list[ir.Type]) -> None:
        self._module = ir.Module()
        types = [each[0].as_pointer() if isinstance(each, list) else each for each in kinds]
        function = ir.Function(self._module, ir.FunctionType(ir.VoidType(), types), "formula")
        self._builder = builder = ir.IRBuilder(function.append_basic_block())
        self.arguments: list[Any] = [
            Memory(builder, raw, kind[0]) if isinstance(kind, list) else Value(builder, raw)
            for raw, kind in zip(function.args, kinds, strict=True)
        ]

    def scratch(self, kind: ir.Type, size: Value | int = 1) -> Memory:
        """Return room on the stack. If its size varies, ask for it before the first loop."""
        if isinstance(size, Value):
            pointer = self._builder.alloca(kind, size.raw)
        else:
            with self._builder.goto_entry_block():
                pointer = self._builder.alloca(kind, size)
        pointer.align = 64
        return Memory(self._builder, pointer, kind)

    def range(self, stop: Value, start: Value | int = 0) -> Iterator[Value]:
        """Emit a loop around the body of a `for`."""
        builder, first = self._builder, stop.like(start).raw
        before, head, body, after = builder.block, *(builder.append_basic_block() for _ in "123")
        builder.branch(head)
        builder.position_at_end(head)
        index = builder.phi(INTEGER)
        index.add_incoming(first, before)
        builder.cbranch(builder.icmp_signed("<", index, stop.raw), body, after)
        builder.position_at_end(body)
        yield Value(builder, index)
        index.add_incoming(builder.add(index, INTEGER(1)), builder.block)
        builder.branch(head)
        builder.position_at_end(after)

    def constant(self, kind: ir.Type, number: float) -> Value:
        return Value(self._builder, _constant(kind, number))

    def compiled(self) -> bytes:
        """Return the function's machine code, which `load` takes."""
        self._builder.ret_void()
        with _compiling:
            module = binding.parse_assembly(str(self._module), binding.create_context())
            passes, machine = binding.create_new_module_pass_manager(), _machine()
            passes.add_sroa_pass()  # which moves what it can from the stack into registers
            builder = binding.create_pass_builder(machine, binding.PipelineTuningOptions())
            passes.run(module, builder)
            return machine.emit_object(module)


def load(machine_code: bytes) -> int:
    """Return the address at which the function can be called."""
    with _compiling:
        empty = binding.parse_assembly("", binding.create_context())
        _engines.append(engine := binding.create_mcjit_compiler(empty, _machine()))
        engine.add_object_file(binding.ObjectFileRef.from_data(machine_code))
        engine.finalize_object()
        return engine.get_function_address("formula")


def _machine() -> binding.TargetMachine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(*processor(), jit=True)


def where(mask: Value, chosen: Value, other: Value | float) -> Value:
    return Value(mask.builder, mask.builder.select(mask.raw, chosen.raw, chosen.like(other).raw))


def maximum(value: Value, bound: Value | float) -> Value:
    """Return the larger of the two, and `bound` where `value` is NaN."""
    return where(value > bound, value, bound)


def minimum(value: Value, bound: Value | float) -> Value:
    return where(value < bound, value, bound)


def polynomial(x: Value, *coefficients: Value | float) -> Value:
    return reduce(lambda total, each: total * x + each, coefficients[1:], x.like(coefficients[0]))


def sqrt(x: Value) -> Value:
    name, module = f"llvm.sqrt.v{WIDTH}f{_form(x).bits}", x.builder.module
    if name not in module.globals:
        ir.Function(module, ir.FunctionType(x.raw.type, [x.raw.type]), name)
    return Value(x.builder, x.builder.call(module.globals[name], [x.raw]))


# A float is 2ⁿ times a number near 1. `exp` and `log` move n into or out of its top bits, and a
# polynomial does the rest.


def _form(x: Value) -> np.finfo:
    return np.finfo(np.float32 if x.raw.type == SINGLE else np.float64)


@cache
def _series(bits: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the coefficients of (eˣ − 1) / x, and of log(1 + x) / x."""
    of_exp, of_log = (4, 8) if bits == 32 else (10, 18)
    return (
        fitted(lambda x: np.expm1(x) / x, -0.3466, 0.3467, of_exp),
        fitted(lambda x: np.log1p(x) / x, 0.5**0.5 - 1, 2**0.5 - 1, of_log),
    )


def exp(x: Value, least: float | None = None) -> Value:
    """Return eˣ. It is 0 where x is NaN or under `least`, and never infinite."""
    form = _form(x)
    held = minimum(x, (form.maxexp - 2) * LN2) if least is None else x
    integers, rounder = ir.VectorType(ir.IntType(form.bits), WIDTH), 1.5 * 2.0**form.nmant
    rounded = held * LOG2E + rounder  # which leaves the nearest integer in the low bits
    # log 2 is taken off in two parts, of which the first multiplies exactly.
    rest = (held - (power := rounded - rounder) * 0.693359375) - power * (LN2 - 0.693359375)
    found = polynomial(rest, *_series(form.bits)[0], 1).read_as(integers)
    found += rounded.read_as(integers) << form.nmant
    return where(x > (least or (form.minexp + 2) * LN2), found.read_as(x.raw.type), 0)


def log(x: Value, less_one: Value | None = None) -> Value:
    """Return log x, and −inf unless x is positive. `less_one` is x − 1, if known more exactly."""
    form = _form(x)
    integers = ir.VectorType(ir.IntType(form.bits), WIDTH)
    exponent = (x.read_as(integers) - x.like(0.5**0.5).read_as(integers)) >> form.nmant
    rest = (x.read_as(integers) - (exponent << form.nmant)).read_as(x.raw.type) - 1
    power = Value(x.builder, x.builder.sitofp(exponent.raw, x.raw.type))
    if less_one is not None:
        rest = where(power * power < 0.5, less_one, rest)
    found = rest * polynomial(rest, *_series(form.bits)[1]) + power * LN2
    return where(x > 0, found, -math.inf)


OPERATIONS: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "square": lambda x: x * x,
    "reciprocal": lambda x: x.like(1) / x,
    "exp": exp,
    "log": log,
    "log1p": lambda x: log(x + 1, x),
    "sqrt": sqrt,
    "maximum": maximum,
    "minimum": minimum,
    "less": lambda a, b: where(a < b, a.like(1), 0),
    "where": lambda mask, chosen, other: where(mask > 0.5, chosen, other),
    "polynomial": polynomial,
}
