"""Compiled kernels, and the threads that share their work.

Kernels release the GIL and run on a plain thread pool. Unlike Numba's `parallel=True`, that
compiles quickly, survives a fork and lets several threads synthesise at once. Every item is
computed on its own, so results do not depend on the number of threads.
"""

import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from .progress import Progress

_WORTH_A_THREAD = 200_000  # elementary steps; below that, waking a thread costs more
_CHUNKS_PER_THREAD = 8


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and keep the code on disk if some folder allows it."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels of the same file call, and that allocates nothing.

    It counts no references to its arrays, which would cost more than its work.
    """
    return register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)


@functools.cache
def _pool(_process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "abs-mpc")


def run_chunks(function: Callable[..., Any], count: int, *arguments: Any, cost: int = 1000) -> None:
    """Call `function(start, stop, *arguments)` on chunks that together cover `range(count)`.

    `cost` is a rough number of elementary steps per item. `NUMBA_NUM_THREADS` sets the threads.
    """
    shares = min(count, count * cost // _WORTH_A_THREAD)
    threads = min(numba.get_num_threads(), shares) if shares > 1 else 1
    if threads == 1:
        function(0, count, *arguments)
        return
    pieces = min(shares // threads, _CHUNKS_PER_THREAD) * threads
    chunks = iter(list(pairwise(count * i // pieces for i in range(pieces + 1))))

    def work() -> None:
        for start, stop in chunks:
            function(start, stop, *arguments)

    others = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    work()
    for other in others:
        if not other.cancel():
            other.result()


class _CompileNotice(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, _event: event.Event) -> None:
        self._progress("compiling kernels (first run only)", 0.0)

    def on_end(self, _event: event.Event) -> None:
        pass


@contextmanager
def compile_notice(progress: Progress) -> Iterator[None]:
    """Tell `progress` whenever a kernel is not in the cache."""
    with event.install_listener("numba:compile", _CompileNotice(progress)):
        yield
