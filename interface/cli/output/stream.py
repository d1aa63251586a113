"""Standard output that outlives its reader."""

import io
import os
from collections.abc import Callable
from typing import Any, TextIO


class Output:
    """When the reader leaves, as `head` does, the rest is dropped, so that files asked for are still written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.unread = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write_for_programs(self) -> None:
        """From now on in UTF-8, which is what they read whatever the locale. A terminal keeps its own encoding."""
        if isinstance(self._stream, io.TextIOWrapper) and not self._stream.isatty():
            self._stream.reconfigure(encoding="utf-8", errors=self._stream.errors)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            self.unread = True
            # Otherwise Python fails again when it flushes the stream at exit.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if not isinstance(error, BrokenPipeError):
                raise
