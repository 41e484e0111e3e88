"""How functions are compiled, and where the machine code is kept between runs."""

from __future__ import annotations

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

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


def seldom(function: F) -> F:
    """The same, for what few firings need. Kept out of the loop, it leaves the registers to those that all need."""
    return _make_callable(function, attributes=("cold", "noinline"))


class _Draft(JITCodeLibrary):  # type: ignore[misc]
    """A function's code that is only ever linked into an entry, and optimised there.

    `numba.njit` would optimise and assemble each function together with all that it calls, which takes twice as long.
    """

    attributes: tuple[str, ...] = ()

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

    def _optimize_final_module(self) -> None:
        drafts = [f for f in self._final_module.functions if f.linkage == llvm.Linkage.linkonce_odr]
        for function in drafts:
            # LLVM then sees every caller, and drops the error codes that numba passes around.
            function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        # Most loops of a firing go round once or twice, so what speeds up a long one only slows them.
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = not drafts
        passes = llvm.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


class _EntryCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Program(self.state.targetctx.codegen(), function.__qualname__)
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

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            return draft(tuple(map(numba.types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = draft(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    infer_global(function, numba.types.Function(Typing))
    lower_builtin(function, numba.types.VarArg(numba.types.Any))(call)
    return function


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
    dispatcher = numba.njit(function, nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)
    if folder := _cache_folder():
        # numba takes the folder from its settings at this moment. They are put back for the user's own functions.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = before
    try:
        if not _load(dispatcher, types):
            dispatcher.compile(types)
    except numba.NumbaError:
        raise
    except Exception:
        # A damaged cache or a full disk costs a compilation, not the run. The next run writes the cache anew.
        for damaged in folder.glob(f"*/*.{function.__name__}-*") if folder else ():
            with suppress(OSError):
                damaged.unlink()
        dispatcher = numba.njit(function, nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)
        dispatcher.compile(types)
    dispatcher.disable_compile()
    return dispatcher


def _load(dispatcher: Any, types: tuple[Any, ...]) -> bool:
    """Takes the code from the cache. numba's own way first imports all that it could compile, for half a second."""
    with suppress(AttributeError), global_compiler_lock:
        if (found := dispatcher._cache._load_overload(types, dispatcher.targetctx)) is not None:
            dispatcher.add_overload(found)
    return bool(dispatcher.signatures)


@cache
def _cache_folder() -> Path | None:
    """A folder named after all the compiled source, since numba misses a change in a called function's file."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in [package / "limits.py", *sorted((package / "engine").rglob("*.py"))]:
        digest.update(source.read_bytes())
    for root in (_users_cache, _private_temporary_folder):
        with suppress(OSError, RuntimeError, KeyError):
            folder = root() / digest.hexdigest()[:16]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _users_cache() -> Path:
    if chosen := os.environ.get("PETRISIM_CACHE_DIR") or numba.config.CACHE_DIR:
        return Path(chosen)
    folder = platformdirs.user_cache_path("petrisim", appauthor=False)
    if not folder.is_absolute():
        raise OSError("no home folder")
    return folder


def _private_temporary_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"petrisim-cache-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # What is cached gets run, so nobody else may be able to write it.
    if user is not None and (status.st_uid != user or status.st_mode & 0o022):
        raise OSError("the folder is another user's")
    return folder
