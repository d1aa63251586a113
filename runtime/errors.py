"""What is raised: for bad input, for a fault of kantor's own, and to end a search early."""

from collections.abc import Iterable


class KantorError(ValueError):
    """The base of every error that bad input raises."""


class Contradiction(RuntimeError):
    """Two things that were proven cannot both be true. It is raised in place of a result."""

    def __str__(self) -> str:
        return f"{self.args[0]}; this is a fault in kantor, so no result is given"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A clause naming the known word nearest to `name`, or nothing if none is near."""
    from difflib import get_close_matches

    by_folded = {word.casefold(): word for word in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


class Unfit(KantorError):
    """The problem is sound, but is not one for this method."""


class Stopped(Exception):
    """Ends a search early. Solvers keep their state whole across any call that can raise it."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status, self.reason = status, reason
