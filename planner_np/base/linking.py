"""Call an entry from a kernel by its address, so that the two are compiled apart and only once.

That takes Numba's private parts. Without them it is an ordinary call, to the entry whose example
had the same types.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numba
from numba import types
from numba.extending import intrinsic, overload

from planner_np.base.internals import are_known

_ADDRESSES: dict[Callable[..., int], int] = {}
_BY_TYPES: dict[tuple[Any, ...], Callable[..., int]] = {}


def address_of(entry: Callable[..., int], *example: object) -> int:
    """Where this process has the entry's code. Typing is slow, so the first example holds."""
    if entry not in _ADDRESSES:
        dispatcher, kinds = cast(Any, entry), tuple(map(numba.typeof, example))
        if _BY_TYPES.setdefault(kinds, entry) is not entry:
            raise TypeError("entries that are called by address must differ in their types")
        dispatcher.compile(kinds)
        _ADDRESSES[entry] = _address(dispatcher.overloads[kinds]) if are_known() else 0
    return _ADDRESSES[entry]


def _address(code: Any) -> int:
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


def _by_address(context: Any, address: Any, arguments: Any) -> Any:
    from numba.core import cgutils

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = target.call_conv, tuple(arguments)
        pointer = convention.get_function_type(types.int64, kinds).as_pointer()
        function, given = builder.inttoptr(values[0], pointer), values[1]
        unpacked = cgutils.unpack_tuple(builder, given)
        return convention.call_function(builder, function, types.int64, kinds, unpacked)[1]

    return types.int64(address, arguments), generate


def _directly(address: int, arguments: tuple[Any, ...]) -> int:
    raise TypeError("only kernels call by address")


@overload(_directly, strict=False)
def _by_types(address: Any, arguments: Any) -> Any:
    entry = _BY_TYPES[tuple(map(types.unliteral, arguments))]
    return lambda address, arguments: entry(*arguments)


# The arguments must have the very types of the example, since nothing can check them.
call_at = cast(
    Callable[[int, tuple[Any, ...]], int], intrinsic(_by_address) if are_known() else _directly
)
