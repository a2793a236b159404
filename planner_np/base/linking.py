"""Call an entry from a kernel by its address, so that the two are compiled apart and only once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

_ADDRESSES: dict[Callable[..., int], int] = {}


def address_of(entry: Callable[..., int], *example: object) -> int:
    """Where this process has the entry's code. Typing is slow, so the first example holds."""
    if entry not in _ADDRESSES:
        dispatcher, kinds = cast(Any, entry), tuple(map(numba.typeof, example))
        dispatcher.compile(kinds)
        code = dispatcher.overloads[kinds]
        _ADDRESSES[entry] = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
    return _ADDRESSES[entry]


@intrinsic
def _call_at(context: Any, address: Any, arguments: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = target.call_conv, tuple(arguments)
        pointer = convention.get_function_type(types.int64, kinds).as_pointer()
        function, given = builder.inttoptr(values[0], pointer), values[1]
        unpacked = cgutils.unpack_tuple(builder, given)
        return convention.call_function(builder, function, types.int64, kinds, unpacked)[1]

    return types.int64(address, arguments), generate


# The arguments must have the very types of the example, since nothing can check them.
call_at = cast(Callable[[int, tuple[Any, ...]], int], _call_at)
