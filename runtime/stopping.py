"""Letting a search's limits reach into the compiling that it has set off."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

_Done = TypeVar("_Done")
_CHECK: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


def stoppable(check: Callable[[], None], work: Callable[..., _Done], *args: Any, **options: Any) -> _Done:
    """Do the work, which calls `check` between passes. That may raise, so the caller must have changed nothing yet."""
    token = _CHECK.set(check)
    try:
        return work(*args, **options)
    finally:
        _CHECK.reset(token)


def may_stop() -> None:
    if check := _CHECK.get():
        check()
