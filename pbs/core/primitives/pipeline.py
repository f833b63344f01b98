"""A numba compiler pipeline that does less work than the default one, for the same results.

numba optimises every function and generates machine code for it. It then links a copy into each caller, and does both
again there. This pipeline only translates a helper into LLVM's intermediate code. That is optimised once, as a part of
the kernel that calls it.

numba documents custom pipelines, but not the classes that are extended here. ``jit`` therefore imports this module only
on the versions of numba that it was tested with.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

from llvmlite import binding as llvm
from numba.core import config, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder

# These passes serve only what kernels may not use: with statements, closures, comprehensions, arithmetic on whole
# arrays, and numba's ``inline="always"``, ``literally`` and ``literal_unroll``.
_UNUSED_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "nopython_rewrites",
}
_ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"  # This begins the name of the variable that points to a function's constants.

_resolve_call = types.BaseFunction.get_call_type
_resolved_calls: dict[Any, Any] = {}  # The signature for each built-in function and tuple of argument types.


class _Library(JITCodeLibrary):
    """The LLVM code of one function and of all that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        """Shrink newly generated code with a few cheap passes, before it is copied into its callers."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _HelperLibrary(_Library):
    """The code of a helper. It is neither optimised nor turned into machine code, since only its copies ever run."""

    def _optimize_final_module(self) -> None:
        """Leave the optimisation to the kernel."""

    def _finalize_final_module(self) -> None:
        """Hand the execution engine only the variables that point to Python objects, which ``print`` needs."""
        self._finalize_dynamic_globals()
        variables = self._final_module.global_variables
        definitions = [str(variable) for variable in variables if variable.name.startswith(_ENVIRONMENT_PREFIX)]
        header = str(self._codegen._create_empty_module(self.name))
        self._codegen._add_module(llvm.parse_assembly("\n".join([header, *definitions])))
        self._finalized = True


class _KernelLibrary(_Library):
    """The code of a kernel, which is optimised once together with its helpers."""

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=config.OPT)
        options.loop_vectorization = False
        options.loop_unrolling = False
        options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)

    def _finalize_specific(self) -> None:
        # LLVM delivers the machine code through a callback. Ctrl-C would be lost in it, and the code too.
        with _deferring_ctrl_c():
            super()._finalize_specific()


class _Pipeline(CompilerBase):
    """numba's default pipeline without the unused passes, and with one of the libraries above."""

    library_class: type[_Library]

    def compile_extra(self, function: Any) -> Any:
        with _reusing_resolved_calls():
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager = DefaultPassBuilder.define_nopython_pipeline(state)
        manager.passes = [(step, description) for step, description in manager.passes if _is_used(step)]
        manager.finalize()
        return [manager]


class HelperPipeline(_Pipeline):
    library_class = _HelperLibrary


class KernelPipeline(_Pipeline):
    library_class = _KernelLibrary


def _is_used(step: Any) -> bool:
    return step.name() not in _UNUSED_PASSES


@contextlib.contextmanager
def _deferring_ctrl_c() -> Iterator[None]:
    """Call the handler of Ctrl-C only at the end of a block."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    received = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    for arguments in received:
        handler(*arguments)


@contextlib.contextmanager
def _reusing_resolved_calls() -> Iterator[None]:
    """Make numba remember the signatures of operators and built-in functions, for the duration of a block.

    It would otherwise try dozens of candidates for every ``a + b`` and ``a[i]``, and do so several times. The caller
    holds numba's compiler lock, so the functions of other programs are compiled as usual.
    """
    previous = types.BaseFunction.get_call_type
    types.BaseFunction.get_call_type = _resolve_call_once
    try:
        yield
    finally:
        types.BaseFunction.get_call_type = previous


def _resolve_call_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    if keywords:
        return _resolve_call(function, context, arguments, keywords)
    key = (function, tuple(arguments))
    if key not in _resolved_calls:
        _resolved_calls[key] = _resolve_call(function, context, arguments, keywords)
    return _resolved_calls[key]


def ignore_literals(dispatcher: Any) -> None:
    """Stop numba from compiling a function again for each literal number or boolean that it is called with."""
    get_call_template = dispatcher.get_call_template

    def get_general_call_template(arguments: Any, keywords: Any) -> Any:
        general_arguments = tuple(types.unliteral(argument) for argument in arguments)
        general_keywords = {name: types.unliteral(argument) for name, argument in dict(keywords).items()}
        return get_call_template(general_arguments, general_keywords)

    dispatcher.get_call_template = get_general_call_template
