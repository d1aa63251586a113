"""Compiling the machine for this processor, and loading it."""

import functools
import os
import threading
from collections.abc import Sequence
from typing import Any

from kantor.runtime.arithmetic.numpy_lanes import require_standard_floats
from kantor.runtime.cache import cached
from kantor.runtime.errors import KantorError

from .codegen import fused_ir
from .driver import machine_ir
from .layout import Shape
from .python_api import builtin, symbols
from .tracing import interleaved

_LOCK = threading.Lock()
_OPTIONS = {"opt": 2, "codemodel": "jitdefault", "jit": True}

_ARM = ("aarch64", "arm64")
_ARCHITECTURES = ("x86_64", *_ARM)
"""Those with 64-bit pointers on which LLVM can set the rounding mode."""
_BASELINE = ("64bit", "sse", "sse2", "fp-armv8", "neon")
"""Without these, doubles are not computed as IEEE 754 says, or not at all."""


class Machine:
    """The loaded code. `run` releases the GIL. Raises ImportError, OSError or RuntimeError where it cannot be had."""

    def __init__(self, switched_off: tuple[str, ...], whole: bool) -> None:
        import llvmlite
        import llvmlite.binding as llvm

        llvm.check_jit_execution()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        for name, address in symbols().items():
            llvm.add_symbol(name, address)
        self.triple, self.cpu = llvm.get_process_triple(), llvm.get_host_cpu_name()
        if not self.triple.startswith(_ARCHITECTURES):
            raise RuntimeError(f"kantor has no machine for {self.triple}")
        host = llvm.get_host_cpu_features()
        for name in switched_off:
            if name not in host or name in _BASELINE:
                raise KantorError(f"KANTOR_DISABLE_FEATURES names '{name}', which is no optional processor feature")
        # Later entries win, and switching a feature off takes along those that build on it.
        self.features = ",".join([host.flatten(), *(f"-{name}" for name in switched_off)])
        lost_fma = any(name == "fma" or name == "avx" or "sse" in name for name in switched_off)
        self.has_fma = self.triple.startswith(_ARM) or (host.get("fma", False) and not lost_fma)

        require_standard_floats()  # Tracing computes with the rules' constants.
        self.ir = machine_ir(not self.triple.startswith(_ARM), self.has_fma, whole)
        # The key is what LLVM is given, up to order, so the code fits the rules as loaded, whatever is on disk by now.
        self.compiler = " ".join([llvmlite.__version__, self.triple, self.cpu, self.features, repr(_OPTIONS)])
        self._engine = self._loaded(cached(f"{self.compiler} {self.ir}", lambda: self._object(interleaved(self.ir))))
        self.run = builtin(self._engine.get_function_address("enter"))

    def fuse(self, shapes: Sequence[Shape]) -> tuple[list[int], object]:
        """The address of a loop for each shape, and what must be kept for as long as they are used."""
        engine = self._loaded(self._object(fused_ir(shapes)))
        return [engine.get_function_address(f"op.fused{k}") for k in range(len(shapes))], engine

    def optimized(self, ir: str) -> bytes:
        """Object code, which LLVM optimises first."""
        import llvmlite.binding as llvm

        module, target, tuning = self._module(ir), self._target(), llvm.create_pipeline_tuning_options(2)
        module.data_layout, tuning.loop_vectorization, tuning.loop_unrolling = str(target.target_data), True, False
        passes = llvm.create_pass_builder(target, tuning)
        passes.getModulePassManager().run(module, passes)
        return bytes(target.emit_object(module))

    def linked(self, code: bytes, names: Sequence[str]) -> list[int]:
        """The addresses of functions of object code, which is loaded for good."""
        import llvmlite.binding as llvm

        if not self._engine.get_function_address(names[0]):
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
        return list(map(self._engine.get_function_address, names))

    def assembly(self, ir: str) -> str:
        return str(self._target().emit_assembly(self._module(ir)))

    def _object(self, ir: str) -> bytes:
        return bytes(self._target().emit_object(self._module(ir)))

    def _loaded(self, code: bytes) -> Any:
        import llvmlite.binding as llvm

        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), self._target())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine

    def _target(self) -> Any:
        import llvmlite.binding as llvm

        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(self.cpu, self.features, **_OPTIONS)

    def _module(self, ir: str) -> Any:
        import llvmlite.binding as llvm

        module = llvm.parse_assembly(ir)
        module.triple = self.triple
        module.verify()
        return module


_load = functools.cache(Machine)


def machine(whole: bool) -> Machine:
    """This process's machine, without the processor features named in KANTOR_DISABLE_FEATURES."""
    names = os.environ.get("KANTOR_DISABLE_FEATURES", "").replace(",", " ").lower().split()
    with _LOCK:
        return _load(tuple(names), whole)
