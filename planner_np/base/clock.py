"""`time.perf_counter` for kernels, so that a search can keep a deadline by itself."""

from __future__ import annotations

import ctypes
import time
from collections.abc import Callable
from typing import cast

from llvmlite import binding
from numba import types

SYMBOL = "multipush_perf_counter"

# Called by name, since an address could not be cached. It runs no bytecode, so it leaves Ctrl-C
# pending, but it does take the interpreter's lock: ask about once a millisecond, not more.
_callback = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
binding.add_symbol(SYMBOL, ctypes.cast(_callback, ctypes.c_void_p).value)

now = cast(Callable[[], float], types.ExternalFunction(SYMBOL, types.float64()))
