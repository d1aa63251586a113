"""Choosing an emitter."""

import warnings
from collections.abc import Callable, Sequence
from typing import TypeAlias

from kantor.compiler.ir.nodes import Node
from kantor.runtime.batches import Kernel
from kantor.runtime.errors import KantorError, suggestion
from kantor.runtime.native.check import native_fault

from .python import PythonKernel
from .sweeps import native_kernel

Emitter: TypeAlias = Callable[[Sequence[Node], Sequence[Node]], Kernel]
"""From outputs and inputs to a kernel."""

EMITTERS: dict[str, Emitter] = {
    "native": native_kernel,
    "python": PythonKernel,
}


def resolve(backend: str) -> str:
    """The emitter that a user's choice means here: "auto" is native wherever that can run."""
    if backend not in (known := ("auto", *EMITTERS)):
        hint = suggestion(str(backend), known) or f"; the back ends are {', '.join(known)}"
        raise KantorError(f"unknown back end {backend!r}{hint}")
    if backend == "python" or (fault := native_fault()) is None:
        return "python" if backend == "python" else "native"
    if backend == "native":
        raise KantorError(f"native code cannot run here: {fault}")
    warnings.warn(f"native code cannot run here, so kantor uses its slower Python back end: {fault}", stacklevel=2)
    return "python"
