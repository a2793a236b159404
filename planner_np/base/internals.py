"""Whether this Numba has the private parts that `tuned.py`, `fragments.py` and `linking.py` use."""

from __future__ import annotations

import functools
import pkgutil
import re
import warnings
from collections.abc import Iterator

import numba

FIRST_UNTESTED = (0, 69)  # as in setup.cfg; a part may keep its name and change its meaning

# By owner, within `numba.core`.
PRIVATE_PARTS = {
    "caching:NullCache": "load_overload save_overload",
    "callconv:CPUCallConv": "call_function get_function_type",
    "cgutils": "unpack_tuple",
    "codegen:JITCPUCodegen": "_data_layout magic_tuple set_env",
    "codegen:JITCodeLibrary": (
        "_codegen _final_module _finalized _linking_libraries _optimize_final_module"
        " _optimize_functions codegen enable_object_caching finalize get_pointer_to_function"
    ),
    "compiler:CompileResult": "_rebuild _reduce fndesc library target_context",
    "compiler:Compiler": "state",
    "cpu:CPUTargetOptions": "_nrt no_cfunc_wrapper no_cpython_wrapper",
    "dispatcher:Dispatcher": "_cache get_call_template overloads",
    "funcdesc:FunctionDescriptor": "llvm_func_name",
    "serialize": "dumps",
}


@functools.cache
def are_known() -> bool:
    """If they are not, this warns once."""
    if difference := next(differences(), None):
        warnings.warn(
            f"Numba {numba.__version__} {difference}, so the planner is compiled with plain njit"
            " and is slower. Install 'numba<{}.{}' to avoid that".format(*FIRST_UNTESTED),
            RuntimeWarning,
            stacklevel=2,
        )
    return difference is None


def differences() -> Iterator[str]:
    """How this Numba differs from those that were tested."""
    if tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) >= FIRST_UNTESTED:
        yield "is newer than any that was tested"
    for path, names in PRIVATE_PARTS.items():
        try:
            found = _attributes(pkgutil.resolve_name(f"numba.core.{path}"))
        except (ImportError, AttributeError):
            yield f"has no {path}"
        else:
            yield from (f"has no {path}.{name}" for name in names.split() if name not in found)


def _attributes(owner: object) -> set[str]:
    """A module's or a class's, and those that a class's constructors give to its instances."""
    constructors = (vars(base).get("__init__") for base in getattr(owner, "__mro__", ()))
    codes = (each.__code__ for each in constructors if each and hasattr(each, "__code__"))
    return set(dir(owner)).union(*(code.co_names for code in codes))
