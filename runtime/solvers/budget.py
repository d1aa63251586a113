"""Limits on a search, and the meter that enforces them."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator

from kantor.runtime.batches import Array, Bounds, Kernel
from kantor.runtime.objective import Objective, Survey

DEFAULT_MEMORY = 2 * 2**30


class Stopped(Exception):
    """Ends a search early. Solvers keep their state whole across any call that can raise it."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status, self.reason = status, reason


class Budget:
    def __init__(
        self, max_time: float | None = None, max_evals: int | None = None, max_memory: int | None = None
    ) -> None:
        self.max_time = math.inf if max_time is None else max_time
        self.max_evals = math.inf if max_evals is None else max_evals
        self.max_memory = DEFAULT_MEMORY if max_memory is None else max_memory
        self.started = time.monotonic()
        self.evaluations = 0
        self.interrupted = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def evaluations_left(self) -> float:
        return self.max_evals - self.evaluations

    def tidying_allowance(self, cost: int, xtol: float | None) -> float:
        """The count of evaluations at which to stop narrowing boxes, since a curve of minimisers never ends."""
        return self.evaluations * 1.25 + 2**21 // cost if xtol is None else self.evaluations * 4 + 2**21

    def spend(self, evaluations: int) -> None:
        """Count evaluations that are about to be made, or raise Stopped if they may not be."""
        if self.interrupted:
            raise Stopped("interrupted", "interrupted")
        if evaluations > self.evaluations_left:
            raise Stopped("limit", f"reached the limit of {self.max_evals:,} evaluations")
        if self.seconds > self.max_time:
            raise Stopped("limit", f"reached the time limit of {self.max_time:g} s")
        self.evaluations += evaluations

    @contextlib.contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Let Ctrl-C stop the search at its next evaluation. A second one raises as usual."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def note(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class Metered(Objective):
    """An objective that charges each box and point to a budget."""

    def __init__(self, inner: Objective, budget: Budget) -> None:
        self.inner, self.budget = inner, budget
        self.variables, self.has_hessian = inner.variables, inner.has_hessian

    def _charged(self, lo: Array) -> Objective:
        self.budget.spend(lo.shape[1])
        return self.inner

    def value(self, lo: Array, hi: Array) -> Bounds:
        return self._charged(lo).value(lo, hi)

    def enclosure(self, form: str | Kernel | None) -> Kernel:
        kernel = self.inner.enclosure(form)

        def metered(lo: Array, hi: Array) -> Bounds:
            self._charged(lo)
            return kernel(lo, hi)

        return metered

    def gradient(self, lo: Array, hi: Array) -> Bounds:
        return self._charged(lo).gradient(lo, hi)

    def survey(self, lo: Array, hi: Array, thorough: bool = False) -> Survey:
        return self._charged(lo).survey(lo, hi, thorough)

    def hessian(self, lo: Array, hi: Array, thorough: bool = True) -> Bounds:
        return self._charged(lo).hessian(lo, hi, thorough)

    def lipschitz(self, lo: Array, hi: Array) -> Array:
        return self._charged(lo).lipschitz(lo, hi)

    def contract(self, lo: Array, hi: Array, level: float) -> Bounds:
        return self._charged(lo).contract(lo, hi, level)

    def is_convex(self, lo: Array, hi: Array) -> bool:
        return self._charged(lo).is_convex(lo, hi)

    def negated(self) -> Objective:
        return Metered(self.inner.negated(), self.budget)

    @property
    def cost(self) -> int:
        return self.inner.cost

    @property
    def is_symmetric(self) -> bool:
        return self.inner.is_symmetric
