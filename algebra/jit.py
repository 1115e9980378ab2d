"""How kernels are compiled, and the machine instructions that they share."""

import atexit
import logging
import os
import shutil
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from .stopping import aside

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("glfr.compile")


def _private_folder() -> str:
    """Return a temporary folder that only this user can write to: a cache holds code."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"glfr-kernels-{os.getuid()}")
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
                return str(folder)
    fresh = tempfile.mkdtemp(prefix="glfr-kernels-")
    atexit.register(shutil.rmtree, fresh, ignore_errors=True)
    return fresh


def _dispatcher(function: Callable[..., Any]) -> Any:
    compiler = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        return compiler(cache=True)
    except RuntimeError:  # Neither the install nor the home folder is writable.
        with suppress(OSError, RuntimeError):
            # A program that goes on to import galois needs it too, as do a sweep's workers.
            numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = _private_folder()
            return compiler(cache=True)
    return compiler()


def _compile_aside(dispatcher: Any, signature: Any) -> Any:
    compile_now = partial(type(dispatcher).compile, dispatcher, signature)
    # This thread has the lock if it is compiling a caller, and another would wait for ever.
    return compile_now() if global_compiler_lock.is_locked() else aside(compile_now)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk if possible."""
    dispatcher = _dispatcher(function)
    dispatcher.compile = partial(_compile_aside, dispatcher)  # numba calls it for new types.
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Mark a helper of a hot loop, to be pasted into its callers."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _popcount(_typing: Any, word: Any) -> Any:
    return numba.int64(word), lambda _context, builder, _signature, args: builder.ctpop(args[0])


def _lowest_bit(_typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(word), generate


# Both take a 64-bit word, and exist inside kernels only.
popcount: Callable[[Any], int] = intrinsic(_popcount)
lowest_bit: Callable[[Any], int] = intrinsic(_lowest_bit)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Explains the first run's pause. Loading a kernel from disk raises no such event."""

    announced, depth = False, 0

    def on_start(self, started: Any) -> None:
        self.depth += 1
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("glfr.") and not self.announced:
            self.announced = True
            log.info("compiling kernels; later runs load them from disk")

    def on_end(self, _ended: Any) -> None:
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def is_compiling() -> bool:
    return _compiling.depth > 0
