"""Every method by name. A method is a function of a Task and its own keyword options."""

import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from kantor.runtime.errors import KantorError, suggestion

from .result import Result
from .task import Task

METHODS = {"auto": "auto"}
"""The module that holds each method, as a function of its name. It is imported only when it is used."""


def solve(method: str, task: Task, options: Mapping[str, Any]) -> Result:
    if not isinstance(method, str) or method not in METHODS:
        hint = suggestion(str(method), METHODS) or f"; the methods are {', '.join(METHODS)}"
        raise KantorError(f"unknown method {method!r}{hint}")
    module = importlib.import_module(f"{__package__}.{METHODS[method]}")
    run: Callable[..., Result] = getattr(module, method.replace("-", "_"))
    known = list(inspect.signature(run).parameters)[1:]
    for name in options:
        if name not in known:
            hint = suggestion(name, known) or f"; its options are: {', '.join(known) or 'none'}"
            raise KantorError(f"method '{method}' has no option '{name}'{hint}")
    result = run(task, **options)
    return replace(result if task.sign > 0 else result.negated(), method=method, seconds=task.budget.seconds)
