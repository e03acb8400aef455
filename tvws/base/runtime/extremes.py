"""The maximum of two numbers, for use inside compiled kernels.

A loop that calls Python's own `max` is not vectorised by the compiler, and takes three times as long.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def _larger(_context: Any, _one: Any, _other: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic("llvm.maxnum", [double], ir.FunctionType(double, [double, double]))
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


larger = cast(Callable[[float, float], float], _larger)
"""Return the larger of two numbers, neither of which may be NaN. Only kernels can call this."""
