"""Compiled kernels, and the threads that share their work.

Kernels release the GIL and run on a plain thread pool. Unlike Numba's `parallel=True`, that
compiles quickly, survives a fork and lets several threads synthesise at once. Every item is
computed on its own, so results do not depend on the number of threads.
"""

import functools
import hashlib
import inspect
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from .kernel_cache import cached
from .progress import Progress

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_WORTH_A_THREAD = 100_000  # nanoseconds; below that, waking a thread costs more
_CHUNKS_PER_THREAD = 4


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and keep the code on disk if some folder allows it."""
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"  # which names the cache's file
    return cached(numba.njit(function, **_OPTIONS))


@functools.cache
def _fingerprint(module: str) -> str:
    """A hash of all that Numba may compile into a module's kernels.

    Numba itself watches only the kernel's own file, and would go on using code that was compiled
    with another file's constants, subroutines or tuple layouts. This covers the module's numbers,
    and the source of every module of ours that it takes a function or a class from.
    """
    parts, homes = [], {module, __name__}
    for name, value in sorted(vars(sys.modules[module]).items()):
        if isinstance(value, int | float | tuple):
            parts.append(f"{name} = {value!r}")
        elif inspect.isfunction(value) or inspect.isclass(value):
            homes.add(value.__module__)
    for home in sorted(homes):
        if home.startswith(f"{__package__}.") or home == module:
            parts.append(Path(inspect.getfile(sys.modules[home])).read_text(encoding="utf-8"))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call, and that allocates nothing.

    It counts no references to its arrays, which would cost more than its work.
    """
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)


@functools.cache
def _pool(_process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "abs-mpc")


def run_chunks(
    function: Callable[..., Any], count: int, *arguments: Any, cost: float = 1000
) -> None:
    """Call `function(start, stop, *arguments)` on chunks that together cover `range(count)`.

    `cost` is the rough nanoseconds of one item. `NUMBA_NUM_THREADS` sets the threads.
    """
    shares = min(count, int(count * cost / _WORTH_A_THREAD))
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
    try:
        work()
    finally:
        deque(chunks, maxlen=0)  # after an exception, the others stop too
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
