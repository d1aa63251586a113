"""Pickles name the modules of their classes, so the names that modules have had stay importable."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "kantor.compiler.source": "kantor.compiler.frontend.source",
    "kantor.runtime.solvers.result": "kantor.result",
    "kantor.tables": "kantor.render.tables",
}


class Forwarding:
    """A finder and loader, for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])
