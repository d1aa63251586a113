"""Exit statuses, and the one message that goes with a failure."""

import contextlib
import sys
from collections.abc import Iterable
from enum import IntEnum

from kantor.render.tables import printable
from kantor.runtime.errors import KantorError


class Status(IntEnum):
    """From the best outcome to the worst."""

    DONE = 0
    UNFINISHED = 3
    BAD_INPUT = 2
    FAULT = 1
    INTERRUPTED = 130


def worst(statuses: Iterable[int]) -> Status:
    return max(map(Status, statuses), key=list(Status).index, default=Status.DONE)


def after_search(status: str) -> Status:
    """The exit status for a Result's status."""
    return {"solved": Status.DONE, "interrupted": Status.INTERRUPTED}.get(status, Status.UNFINISHED)


def complain(message: str, kind: str = "error") -> None:
    lines = "\n".join(printable(line.replace("\t", " ")) for line in message.split("\n"))
    # With standard error gone, the exit status is all that can be said.
    with contextlib.suppress(OSError):
        print(f"kantor: {kind}: {lines}", file=sys.stderr)


def failure(error: BaseException, about: str = "") -> Status:
    """Say what went wrong, without a traceback."""
    prefix = f"{about}: " if about else ""
    if isinstance(error, KeyboardInterrupt):
        print("kantor: interrupted", file=sys.stderr)
        return Status.INTERRUPTED
    if isinstance(error, KantorError):
        complain(f"{prefix}{error}")
        return Status.BAD_INPUT
    if isinstance(error, OSError):
        complain(f"{prefix}{error.filename or 'cannot write the output'}: {error.strerror or error}")
        return Status.BAD_INPUT
    if isinstance(error, MemoryError):
        complain(f"{prefix}out of memory; a search keeps within --max-memory")
        return Status.UNFINISHED
    if sys.flags.dev_mode:
        raise error
    complain(f"{prefix}{type(error).__name__}: {error}\n`python -X dev -m kantor ...` shows where", "internal error")
    return Status.FAULT
