"""All that leans on Numba's private parts. `docs/explanation/code.md` gives what each is worth.

Kernels never allocate, so they run without reference counting, which would cost more than the
geometry. Their tuples of buffers go by reference, since Numba would pass each array as seven
arguments. It also optimises and assembles each function together with all that it calls, so a
kernel ten calls deep goes through LLVM ten times; here an inner kernel stays a fragment of LLVM's
code, and only its entry is assembled.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba import extending
from numba.core import caching, cgutils, codegen, compiler, registry, serialize, types
from numba.core.typing.templates import AttributeTemplate

from planner_np.base.caches import cache_directory, keep, recall

_FLAGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inner_flags() -> dict[str, Any]:
    return _FLAGS | {"no_cpython_wrapper": True, "pipeline_class": _FragmentCompiler}


def inner(function: Callable[..., Any]) -> Any:
    return numba.njit(function, **inner_flags())


def entry(function: Callable[..., Any], stamp: str) -> Any:
    dispatcher: Any = numba.njit(function, nogil=True, pipeline_class=_EntryCompiler, **_FLAGS)
    dispatcher._cache = _Cache(f"{function.__name__}-{stamp}")
    dispatcher.fragment = inner(function)
    return dispatcher


@extending.typeof_impl.register(registry.CPUDispatcher)
def _as_callee(dispatcher: Any, _: Any) -> Any:
    """A kernel that calls an entry gets it as a fragment, so no entry is ever linked."""
    return types.Dispatcher(getattr(dispatcher, "fragment", dispatcher))


def is_stored(dispatcher: Any) -> bool:
    return any(dispatcher._cache.stored())


class Reference(types.Type):
    """The address of a named tuple, which lies on the stack while its entry runs."""

    def __init__(self, value: Any, context: Any) -> None:
        self.fields = value._fields
        self.members = types.Tuple([extending.typeof_impl(member, context) for member in value])
        digest = hashlib.sha256(f"{self.fields}{self.members}".encode()).hexdigest()[:16]
        super().__init__(f"{type(value).__name__}_{digest}")


extending.register_model(Reference)(extending.models.OpaqueModel)


@extending.unbox(Reference)
def _put_on_stack(reference: Reference, value: Any, call: Any) -> Any:
    members = call.unbox(reference.members, value)
    address = cgutils.alloca_once_value(call.builder, members.value)
    address = call.builder.bitcast(address, cgutils.voidptr_t)
    return extending.NativeValue(address, members.is_error, members.cleanup)


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.fields, reference.members, strict=True)).get(name)


@extending.lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    members = builder.bitcast(address, context.get_value_type(reference.members).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, members, 0, reference.fields.index(name)))


class _Cache(caching.NullCache):
    """Stores by content, so that copies of one release share their kernels.

    Numba's own cache fails on a file that is cut short, and on a disk that is full.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def stored(self) -> list[Path]:
        return list(cache_directory("numba").glob(f"{self._name}-*"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if content := recall(self._path(signature, context)):
            return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        keep(self._path(signature, result.target_context), serialize.dumps(result._reduce()))

    def _path(self, signature: Any, context: Any) -> Path:
        facts = repr((str(signature), context.codegen().magic_tuple(), sys.version))
        digest = hashlib.sha256(facts.encode()).hexdigest()[:16]
        return cache_directory("numba") / f"{self._name}-{digest}"


class _FragmentCompiler(compiler.Compiler):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.library = _Fragment(self.state.targetctx.codegen(), "fragment")


class _EntryCompiler(compiler.Compiler):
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
        """Once its callees are private, LLVM may change how they are called, or drop them."""
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        """This is stored with the machine code, and is slow to load. Only its names are needed."""
        functions = (each for each in self._final_module.functions if not each.is_declaration)
        names = (each.name for each in functions if each.linkage.name == "external")
        return binding.parse_assembly("".join(f'define void @"{n}"() {{ret void}}' for n in names))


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
