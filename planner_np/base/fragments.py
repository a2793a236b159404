"""Compile an inner kernel no further than to LLVM's code, and leave the rest to its entry.

Numba optimises and assembles every function together with all that it calls, so a kernel ten
calls deep is put through LLVM ten times. Only entries are ever run, so only they need it.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class FragmentCompiler(compiler.Compiler):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.library = _Fragment(self.state.targetctx.codegen(), "fragment")


class EntryCompiler(compiler.Compiler):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.library = _Entry(self.state.targetctx.codegen(), "entry")
        self.state.library.enable_object_caching()


class _Entry(codegen.JITCodeLibrary):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        """The linker skips a function that nothing calls yet, so callers must come first."""
        self._linking_libraries = list(reversed(_callees_first(self, {})))
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Once its callees are private, LLVM drops the many arguments that they never read."""
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


class _Fragment(codegen.JITCodeLibrary):
    _finalized: bool

    @property
    def codegen(self) -> Any:
        """There is no machine code to tell of its Python environment."""
        return SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0


def _callees_first(library: Any, seen: dict[Any, None]) -> dict[Any, None]:
    """Add all that a library calls, however deeply. Only fragments lack their callees."""
    for callee in library._linking_libraries:
        if callee not in seen:
            if isinstance(callee, _Fragment):
                _callees_first(callee, seen)
            seen[callee] = None
    return seen
