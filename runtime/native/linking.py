"""Loading compiled loops. They are translated only if the cache lacks them, since that takes longer than a search."""

import ctypes
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from kantor.runtime.cache import cached

from . import python_api
from .machine import machine

_Entry = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)
_TRANSLATORS = ("scalars", "entries", "python_api", "layout", "machine")


def natively(functions: dict[Any, bool]) -> list[Callable[[tuple[Any, ...]], Any]]:
    """For each function, given with whether its indices are checked, one that takes its arguments as a tuple.

    Raises OSError if their source is needed, and is missing or has changed since they were imported.
    """
    host, facts = machine(whole=False), [_translators(), *functions.values(), *_facts(list(functions))]
    name = hashlib.sha256(repr(facts).encode()).hexdigest()

    def build() -> bytes:
        from .entries import translated

        ir, texts = translated(functions, name)
        return "\n".join(texts).encode() + b"\0" + host.optimized(ir)

    texts, _, code = cached(f"{host.compiler} {name}", build).partition(b"\0")
    addresses = host.linked(code, [f"enter{k}.{name}" for k in range(len(functions))], _symbols())
    objects = (*python_api.OBJECTS.values(), *map(sys.intern, texts.decode().split("\n")))
    return [functools.partial(_Entry(address), objects) for address in addresses]


def _facts(reached: list[Any]) -> Iterator[object]:
    """All that the code of these functions depends on, as it is loaded. The list grows by what they name."""
    for each in reached:
        named, declared = [], each.__annotations__
        yield each.__qualname__, [(name, getattr(kind, "__metadata__", kind)) for name, kind in declared.items()]
        if inspect.isfunction(each):
            code = each.__code__
            named = [each.__globals__.get(name) for name in code.co_names]
            yield code.co_code, code.co_consts, code.co_names, [x for x in named if isinstance(x, int | float)]
        classes = [kind for kind in declared.values() if inspect.isclass(kind) and hasattr(kind, "__annotations__")]
        called = [inspect.unwrap(x) for x in named if inspect.isfunction(x)]
        reached += [other for other in dict.fromkeys(classes + called) if other not in reached]


@functools.cache
def _translators() -> str:
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in _TRANSLATORS)
    return hashlib.sha256(b"".join(sources)).hexdigest()


@functools.cache
def _symbols() -> dict[str, int]:
    functions = {name: getattr(ctypes.pythonapi, name) for name in python_api.FUNCTIONS}
    return {name: ctypes.cast(function, ctypes.c_void_p).value or 0 for name, function in functions.items()}
