"""How functions are compiled."""

from __future__ import annotations

import inspect
import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from functools import cache, wraps
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from petrisim.engine.jit.code_cache import load_code, save_code
from petrisim.errors import PetrisimError

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing and raises nothing, so it needs neither reference counts nor checks for either.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_COMPILING = threading.RLock()


def compiled(function: F) -> F:
    """A function that only compiled code calls."""
    return _make_callable(function)


def inlined(function: F) -> F:
    """The same, for the steps of a firing, where a call would cost as much as the step."""
    return _make_callable(function, inline=True)


def cold(function: F) -> F:
    """The same, for what few firings need. Kept out of the loop, it leaves the registers to those that all need."""
    return _make_callable(function, attributes=("cold", "noinline"))


def switch(cases: Mapping[int, tuple[Callable[..., Any], int]]) -> Callable[..., float]:
    """A compiled `f(case, *values)`. It calls the function of that case with as many of the values as the case says.

    The functions are plain Python, so a table of them needs no numba. An unknown case gives NaN.
    """
    # numba's math.floor and math.ceil return an int64, which overflows.
    safe = {math.floor: np.floor, math.ceil: np.ceil}
    functions = {case: _with_callees(safe.get(function, function)) for case, (function, _) in cases.items()}

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = cgutils.alloca_once_value(builder, context.get_constant(numba.float64, math.nan))
        end = builder.append_basic_block()
        jump = builder.switch(arguments[0], end)
        for case, (_, count) in cases.items():
            block = builder.append_basic_block()
            jump.add_case(arguments[0].type(case), block)
            builder.position_at_end(block)
            callee = context.typing_context.resolve_value_type(functions[case])
            called = callee.get_call_type(context.typing_context, signature.args[1 : 1 + count], {})
            value = context.get_function(callee, called)(builder, arguments[1 : 1 + count])
            builder.store(context.cast(builder, value, called.return_type, numba.float64), result)
            builder.branch(end)
        builder.position_at_end(end)
        return builder.load(result)

    def call(case: int, *values: float) -> float:
        return float(functions[case](*values[: cases[case][1]]))

    _register(call, lambda types: numba.float64(*types), generate)
    return call


@cache
def _with_callees(function: Any) -> Any:
    """Lets compiled code call a Python function, and the Python functions that it calls."""
    if inspect.isfunction(function):
        used = inspect.getclosurevars(function)
        for callee in filter(inspect.isfunction, (*used.globals.values(), *used.nonlocals.values())):
            _with_callees(callee)
        inlined(function)
    return function


class _Draft(JITCodeLibrary):  # type: ignore[misc]
    """A function's code that is only ever linked into an entry, and optimised there.

    `numba.njit` would optimise and assemble each function together with all that it calls, which takes twice as long.
    """

    attributes: tuple[str, ...] = ()
    callees: tuple[_Draft, ...] = ()

    def add_linking_library(self, library: Any) -> None:
        # Only an entry links drafts. Otherwise each would be copied into every function above it.
        if isinstance(library, _Draft):
            self.callees += (library,)
        else:
            super().add_linking_library(library)

    def add_ir_module(self, module: Any) -> None:
        # Once the module is parsed, older versions of llvmlite would put them on the result, not on the function.
        for function in module.functions:
            for attribute in () if function.is_declaration else self.attributes:
                function.attributes.add(attribute)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Program(JITCodeLibrary):  # type: ignore[misc]
    """An entry with all its drafts."""

    speed_level = 3

    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in getattr(library, "callees", ()):
                    visit(callee)
                callees_first[library] = None

        for library in self._linking_libraries:
            visit(library)
        # The linker takes a function only if what it has linked so far calls it.
        self._linking_libraries: list[Any] = list(reversed(callees_first))
        super().finalize()

    def _optimize_final_module(self) -> None:
        drafts = [f for f in self._final_module.functions if f.linkage == llvm.Linkage.linkonce_odr]
        for function in drafts:
            # LLVM then sees every caller, and drops the error codes that numba passes around.
            function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=self.speed_level)
        # Most loops of a firing go round once or twice, so what speeds up a long one only slows them.
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = not drafts
        passes = llvm.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


class _EntryCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Program(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.speed_level = getattr(function, "speed_level", 3)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def _make_callable(function: F, inline: bool = False, attributes: tuple[str, ...] = ()) -> F:
    @cache
    def draft(arguments: tuple[Any, ...]) -> Any:
        flags, target = Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
        library = _Draft(target.codegen(), function.__qualname__)
        library.attributes = attributes
        return compile_extra(cpu_target.typing_context, target, function, arguments, None, flags, {}, library)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = draft(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    _register(function, lambda types: draft(types).signature, generate)
    return function


def _register(function: Callable[..., Any], signature: Callable[..., Any], generate: Callable[..., Any]) -> None:
    """Tells numba the types of a call of `function`, and how to generate its code."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            return signature(tuple(map(numba.types.unliteral, arguments)))

    infer_global(function, numba.types.Function(Typing))
    lower_builtin(function, numba.types.VarArg(numba.types.Any))(generate)


def entry(function: F) -> F:
    """A compiled function that Python calls, always with the same types. It releases the GIL and is kept on disk."""
    ready: list[Any] = []

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not ready:
            _wait_for(lambda: prepare(arguments))
        return ready[0](*arguments)

    def prepare(arguments: tuple[Any, ...]) -> None:
        with _COMPILING:
            if not ready:
                ready.append(_compile(function, tuple(map(numba.typeof, arguments))))

    return cast(F, call)


def brief_entry(function: F) -> F:
    """An entry that runs so briefly that a full optimisation would cost more time than it saves."""
    vars(function)["speed_level"] = 1
    return entry(function)


def _wait_for(work: Callable[[], None]) -> None:
    """Does `work` in another thread. LLVM would sit on a Ctrl-C for seconds, or swallow it in a callback."""
    done: Future[None] = Future()

    def run() -> None:
        try:
            work()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([done], timeout=0.1).done:
        pass
    done.result()


def _compile(function: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    if numba.config.DISABLE_JIT:
        raise PetrisimError(
            "NUMBA_DISABLE_JIT is set, but petrisim runs only as compiled code; unset it, or set it to 0"
        )
    dispatcher = numba.njit(function, nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)
    if not load_code(dispatcher, types):
        dispatcher.compile(types)
        save_code(dispatcher, types)
    dispatcher.disable_compile()
    return dispatcher
