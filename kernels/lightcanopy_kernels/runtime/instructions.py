"""The means by which lanes.py and channels.py define vector instructions for numba."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lightcanopy_kernels.runtime.target import WIDTH

INT = ir.IntType(32)
FLOATS = ir.VectorType(ir.FloatType(), WIDTH)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, vector: Any) -> None:
        super().__init__(name=f"Lanes({vector})")
        self.vector = vector


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def instruction(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *values)` into a function for compiled code, without its `builder`.

    Arguments are converted to `parameters`. `types.Array` there stands for any C-ordered array or
    pointer, which `emit` receives as the address of its first element.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def function(*arguments: Any) -> Any:
            raise TypeError(f"{emit.__name__} exists only in compiled code")

        def type_call(context: Any) -> Any:
            def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
                return result or a

            return typer

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = []
            for value, given, wanted in zip(arguments, signature.args, parameters, strict=True):
                if wanted is not types.Array:
                    value = context.cast(builder, value, given, wanted or given)
                elif isinstance(given, types.Array):
                    assert given.layout == "C"
                    value = context.make_array(given)(context, builder, value).data
                values.append(value)
            made = emit(builder, *values)
            return context.get_dummy_value() if result is types.void else made

        function.__name__, function.__doc__ = emit.__name__, emit.__doc__
        type_callable(function)(type_call)
        lower_builtin(function, *[types.Any] * len(parameters))(lower)
        return function

    return define


def define_operator(symbol: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        return (result or a) if isinstance(a, LanesType) and a == b else None

    type_callable(symbol)(lambda _: typer)
    lower_builtin(symbol, LanesType, LanesType)(lambda _, builder, __, ab: emit(builder, *ab))


def call_intrinsic(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def as_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), ir.IntType(64))


def spread(builder: Any, value: Any, count: int = WIDTH) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, INT(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(INT, count)([0] * count))


def vector_at(builder: Any, start: Any, element: Any, vector: Any = FLOATS) -> Any:
    return builder.bitcast(builder.gep(start, [element]), vector.as_pointer())


def by_lane(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    return call_intrinsic(
        builder, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}", kind, *arguments
    )
