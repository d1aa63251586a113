"""Kernels of one formula, each emitted when it is first needed."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from kantor.compiler.ir.nodes import Node, uncollected
from kantor.runtime.batches import Kernel

from .backend import EMITTERS

_Made = TypeVar("_Made")

COMPILING = threading.RLock()
"""Held while a pass runs. Passes add nodes to a shared graph, and gain nothing from threads."""


class Kernels:
    def __init__(self, backend: str) -> None:
        self.backend = backend
        self.made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        if key not in self.made:
            with COMPILING, uncollected():
                if key not in self.made:
                    self.made[key] = make()
        made: _Made = self.made[key]
        return made

    def get(self, key: Hashable, build: Callable[[], tuple[Sequence[Node], Sequence[Node]]]) -> Kernel:
        """The kernel for the outputs and inputs that `build` returns."""
        kernel: Kernel = self.made.get(key) or self.once(key, lambda: EMITTERS[self.backend](*build()))
        return kernel
