"""The method `auto`: a cheap opening, then the search that suits the formula's structure."""

from .driver import auto

__all__ = ["auto"]
