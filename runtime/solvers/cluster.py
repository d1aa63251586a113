"""Workers in other processes, behind a Dask client or any `concurrent.futures.Executor`."""

import concurrent.futures
import contextlib
import math
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError, Executor, Future
from typing import Any, TypeVar

from kantor.runtime.errors import KantorError

from .budget import Stopped
from .threads import usable_cores

_Done = TypeVar("_Done")

_SECONDS_TO_WAIT, _SECONDS_BETWEEN_COUNTS = 0.05, 3.0
_SECONDS_TO_NOTICE = 0.2
"""A call may fail this long before the client knows that its scheduler has gone."""


class Cluster:
    """Whatever goes wrong with the workers, beyond what the executor mends itself, raises Stopped."""

    def __init__(self, executor: Any) -> None:
        # Whoever has a client has imported its module.
        dask = sys.modules.get("distributed")
        self._client = executor if dask and isinstance(executor, dask.Client) else None
        if self._client is not None:
            if self._client.asynchronous:
                raise KantorError("executor must be a Dask client that is not asynchronous")
            executor = self._client.get_executor(pure=False)
        if not isinstance(executor, Executor):
            raise KantorError(
                f"executor must be a dask.distributed.Client or a concurrent.futures.Executor, not {executor!r}"
            )
        self._executor = executor
        self._slots: int = getattr(executor, "_max_workers", None) or usable_cores()
        self._counted_at = -math.inf

    @property
    def slots(self) -> int:
        """How many tasks can run at once. Dask's workers may come and go."""
        if self._client is not None and time.monotonic() > self._counted_at + _SECONDS_BETWEEN_COUNTS:
            with self._watched():
                slots = sum(self._client.nthreads().values())
            if self._slots and not slots:
                warnings.warn("the cluster has no workers; the search waits for one", stacklevel=1)
            self._slots, self._counted_at = slots, time.monotonic()
        return max(1, self._slots)

    def submit(self, work: Callable[..., _Done], *args: Any) -> Future[_Done]:
        with self._watched():
            return self._executor.submit(work, *args)

    def ended(self, futures: Collection[Future[_Done]]) -> list[Future[_Done]]:
        """Those that have ended, after a moment's wait for the first."""
        with self._watched():
            concurrent.futures.wait(futures, _SECONDS_TO_WAIT, concurrent.futures.FIRST_COMPLETED)
        return [future for future in futures if future.done()]

    def result(self, future: Future[_Done]) -> _Done:
        """Of a future that has ended."""
        with self._watched():
            # A terminal's Ctrl-C reaches the workers of a process pool too.
            if not isinstance(future.exception(), KeyboardInterrupt):
                return future.result()
        raise Stopped("interrupted", "interrupted")

    def abandon(self, future: Future[Any]) -> None:
        # A process pool that breaks while it holds a cancelled future hangs at exit, so its tasks run out instead.
        if not isinstance(self._executor, concurrent.futures.ProcessPoolExecutor):
            future.cancel()

    @contextlib.contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            if not self._is_connected():
                raise ConnectionError
            yield
        except KantorError:
            raise
        except Exception as error:
            if self._client is not None and isinstance(error, CancelledError | OSError):
                time.sleep(_SECONDS_TO_NOTICE)
            if not self._is_connected():
                raise Stopped("limit", "lost the connection to the Dask scheduler") from error
            cause = ": ".join(filter(None, [type(error).__name__, str(error).partition("\n")[0]]))
            raise Stopped("limit", f"the executor failed ({cause})") from error

    def _is_connected(self) -> bool:
        return self._client is None or self._client.status == "running"
