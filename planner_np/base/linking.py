"""Call an entry from a kernel by its address, so that the two are compiled apart and only once.

That takes Numba's private parts. Without them it is an ordinary call.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numba
from numba import types
from numba.extending import intrinsic

from planner_np.base.internals import are_known
from planner_np.base.kernels import kernel

_ADDRESSES: dict[Callable[..., int], int] = {}


def linked(entry: Callable[..., int]) -> Callable[[int, tuple[Any, ...]], int]:
    """A kernel that takes the entry's address and its arguments, and calls it.

    The arguments must have the very types of the example, since nothing can check them.
    """
    if are_known():
        return cast(Any, intrinsic(_call_at))
    return kernel(lambda address, arguments: entry(*arguments))


def address_of(entry: Callable[..., int], *example: object) -> int:
    """Where this process has the entry's code. Typing is slow, so the first example holds."""
    if entry not in _ADDRESSES:
        dispatcher, kinds = cast(Any, entry), tuple(map(numba.typeof, example))
        dispatcher.compile(kinds)
        _ADDRESSES[entry] = _address(dispatcher.overloads[kinds]) if are_known() else 0
    return _ADDRESSES[entry]


def _address(code: Any) -> int:
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    from numba.core import cgutils

    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = target.call_conv, tuple(arguments)
        pointer = convention.get_function_type(types.int64, kinds).as_pointer()
        function, given = builder.inttoptr(values[0], pointer), values[1]
        unpacked = cgutils.unpack_tuple(builder, given)
        status, result = convention.call_function(builder, function, types.int64, kinds, unpacked)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.int64(address, arguments), generate
