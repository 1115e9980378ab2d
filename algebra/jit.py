"""How kernels are compiled, and the machine instructions that they share."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("glfr.compile")


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk if possible."""
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # No cache folder is writable.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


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


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explain the first run's pause. Loading a kernel from disk raises no such event."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("glfr.") and not self.announced:
            self.announced = True
            log.info("compiling kernels; later runs load them from disk")

    def on_end(self, _ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
