"""Says how Numba compiles the kernel and the solver.

A function is marked `inline` if it is a small part of a loop, `compiled` if it is a loop over a block of
women, and `entry_point` if Python calls it. In all of them, an index must not be negative.

Left alone, Numba would optimise each function and make its machine code, and then do both again for every
function that calls it. Here only an entry point gets machine code, which halves the time of the first run.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

from numba import config, types
from numba.core.codegen import JITCodeLibrary, get_host_cpu_features
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering

from fertsim.model.kernel.disk_cache import cached
from fertsim.model.kernel.lowering import KernelLower

# Nothing here allocates memory, so Numba's runtime and its reference counting are left out.
_CALLED_BY_PYTHON = {
    "nopython": True,
    "_nrt": False,
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
# These passes look for closures, array expressions and other things that the kernel does not have.
_IDLE_PASSES = (
    "WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "InlineOverloads",
    "FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites",
)  # fmt: skip
_PART = _CALLED_BY_PYTHON | {"no_cpython_wrapper": True}


class _Part(JITCodeLibrary):
    """A function's LLVM code, which is only ever linked into its callers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)


class _Whole(JITCodeLibrary):
    """An entry point's code with all its parts, which is optimised in one pass."""

    _optimize_functions = _Part._optimize_functions

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(loop_vectorize=False)
        passes.run(self._final_module, builder)


class _RememberedTypes:
    """Numba's typing context, which here works out only once what `a + b` gives for each pair of types."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        if keywords:
            return self._context.resolve_function_type(function, args, keywords)
        return _signature(self._context, function, tuple(args))


@cache
def _signature(context: Any, function: Any, args: tuple[Any, ...]) -> Any:
    return context.resolve_function_type(function, args, {})


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "fertsim_lowering"
    lowering_class = KernelLower

    def run_pass(self, state: Any) -> Any:
        library = _Part if state.flags.no_cpython_wrapper else _Whole
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().run_pass(state)


class _Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        self.state.typingctx = _RememberedTypes(self.state.typingctx)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_Lowering if each is NativeLowering else each, name)
            for each, name in pipeline.passes
            if each.__name__ not in _IDLE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


def _with_room(function: Callable[..., Any], *args: Any) -> Any:
    return function(*args)


# Python maps 16 kB for its frames whenever calls go deeper, and unmaps it on return. Numba's recursion would
# do that 50,000 times. This function's frame is just over 1 MB, so Python maps 2 MB, and the rest fit too.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**17)


class _Dispatcher(CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        return _with_room(super().compile, signature)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile a function once for all constant arguments of a type, and not once for each value."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def _compiler(options: dict[str, Any]) -> Callable[[Any], Any]:
    return lambda function: _Dispatcher(function, targetoptions=options.copy(), pipeline_class=_Pipeline)


inline = _compiler(_PART | {"forceinline": True})
compiled = _compiler(_PART | {"forceinline": False})


def short_loops(function: Any) -> Any:
    """As `compiled`, but its loops are not unrolled. Over a few women, that only adds branches to guess."""
    function.has_short_loops = True
    return compiled(function)


def entry_point(function: Any) -> Any:
    """Compiles a function that Python threads can call. It is cached on disk wherever that is possible."""
    return cached(_compiler(_CALLED_BY_PYTHON)(function))


@cache
def has_feature(name: str) -> bool:
    """Tell whether the code is compiled for a processor that has these instructions, by LLVM's name."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return f"+{name}" in features.split(",")
