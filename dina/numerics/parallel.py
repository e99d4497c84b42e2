"""Run independent tasks through joblib, with a progress bar when they take long."""

import importlib
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

import cloudpickle
import numpy as np

_Shared = TypeVar("_Shared")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_QUIET_SECONDS = 2.0


@dataclass(frozen=True)
class Runner:
    """The `n_jobs` and `progress` of one call."""

    n_jobs: int | None = None
    progress: bool | None = None
    started: float = field(default_factory=time.monotonic)

    def map(
        self,
        function: Callable[[_Shared, _Item], _Result],
        shared: _Shared,
        items: Sequence[_Item],
        label: str,
        *,
        threads: bool,
    ) -> list[_Result]:
        """Compute ``function(shared, item)`` for each item, in order.

        `threads` says that the work releases the GIL, so that processes would only add
        their start-up time.
        """
        with closing(self._results(function, shared, items, threads)) as results:
            return list(self._watch(results, len(items), label))

    def _results(
        self,
        function: Callable[..., _Result],
        shared: object,
        items: Sequence[object],
        threads: bool,
    ) -> Generator[_Result, None, None]:
        # A backend can only have been configured if joblib is loaded.
        if self.n_jobs in (None, 1) and "joblib" not in sys.modules:
            yield from (function(shared, item) for item in items)
            return
        from joblib import Parallel, delayed, effective_n_jobs
        from joblib.parallel import get_active_backend

        backend, configured = get_active_backend()
        # Named here, since joblib forgets a configured n_jobs when threads are preferred.
        n_jobs = self.n_jobs or configured
        if len(items) == 1 or effective_n_jobs(n_jobs) == 1:
            yield from (function(shared, item) for item in items)
            return
        if client := getattr(backend, "client", None):
            shared = _send_once(client, shared)
        settings = {"prefer": "threads"} if threads else {}
        if type(backend).__name__ == "MultiprocessingBackend":
            # That pool cannot pickle a lambda, and hangs when a worker dies.
            settings = {"backend": "loky", "return_as": "generator"}
        elif backend.supports_return_generator:
            settings["return_as"] = "generator"
        run = Parallel(n_jobs, **settings)
        yield from run(delayed(_task)(function, shared, item) for item in items)

    def _watch(
        self, results: Iterable[_Result], total: int, label: str
    ) -> Iterator[_Result]:
        bar = None
        try:
            for done, result in enumerate(results, start=1):
                if bar is not None:
                    bar.update()
                elif self._wants_bar():
                    from tqdm.auto import tqdm

                    bar = tqdm(desc=label, total=total, initial=done, leave=False)
                yield result
        finally:
            if bar is not None:
                bar.close()

    def _wants_bar(self) -> bool:
        if self.progress is not None:
            return self.progress
        if time.monotonic() - self.started < _QUIET_SECONDS:
            return False
        return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _send_once(client: Any, shared: object) -> object:
    """Put the data on a Dask cluster as a task.

    Unlike scattered data, it can then be made again when the worker that held it dies.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(cloudpickle.loads, cloudpickle.dumps(shared), pure=False)


def _task(function: Callable[..., _Result], shared: object, item: object) -> _Result:
    with one_blas_thread():
        return function(shared, item)


@dataclass
class _SharedLimit:
    """The limit on BLAS is the whole process's, so the last call to end restores it."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    stack: ExitStack = field(default_factory=ExitStack)
    calls: int = 0

    def __enter__(self) -> None:
        with self.lock:
            if not self.calls:
                limit = _controller("scipy.linalg").limit(limits=1, user_api="blas")
                self.stack.enter_context(limit)
            self.calls += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.calls -= 1
            if not self.calls:
                self.stack.close()


_BLAS = _SharedLimit()


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread: its products here are small, and sums keep one order."""
    return _BLAS


def one_openmp_thread() -> AbstractContextManager[object]:
    """Keep scikit-learn's boosting to one thread; on a busy machine more only spin."""
    return _controller("sklearn").limit(limits=1, user_api="openmp")


@cache
def _controller(library: str) -> Any:
    from threadpoolctl import ThreadpoolController

    # Only the thread pools of libraries that are loaded can be found.
    importlib.import_module(library)
    # glibc returns freed blocks to the system until it has seen a large one go.
    # Without this, a bootstrap spends much of its time on page faults.
    np.empty(30 * 2**20, dtype=np.uint8)
    return ThreadpoolController()
