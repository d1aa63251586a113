"""`minimize` and `maximize`: from what users pass to a solver's task."""

import hashlib
import math
import numbers
import os
import warnings
from collections.abc import Callable, Mapping, Sized
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from kantor.boxes import Box, Point, point_of, region_of
from kantor.problem import Problem
from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.errors import Contradiction, KantorError
from kantor.runtime.interval import Interval
from kantor.runtime.objective import Objective
from kantor.runtime.saved import SavedObjective
from kantor.runtime.solvers.budget import Budget
from kantor.runtime.solvers.fit import Unfit
from kantor.runtime.solvers.methods import is_certified, solve
from kantor.runtime.solvers.result import Progress, Result
from kantor.runtime.solvers.task import Task
from kantor.runtime.solvers.threads import usable_cores

if TYPE_CHECKING:
    from kantor.runtime.solvers.cluster import Cluster


class _Default(float):
    """Marks a default argument, which a problem's own settings override."""


class _DefaultName(str):
    pass


_AUTO, _ATOL, _RTOL = _DefaultName("auto"), _Default(1e-6), _Default(1e-9)


def minimize(
    f: Any,
    box: Box | None = None,
    method: str = _AUTO,
    atol: float = _ATOL,
    rtol: float = _RTOL,
    xtol: float | None = None,
    x0: Point | None = None,
    max_time: float | None = None,
    max_evals: int | None = None,
    max_memory: int | None = None,
    callback: Callable[[Progress], object] | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    trace: bool = False,
    **method_options: Any,
) -> Result:
    """The global minimum of `f` over `box`, proven unless `method` only samples or is local.

    `f` is formula text, a compiled function, a Problem, an imported generated module, or, for methods
    that need only values, a callable of an array.
    """
    return _optimize(1, **locals())


def maximize(
    f: Any,
    box: Box | None = None,
    method: str = _AUTO,
    atol: float = _ATOL,
    rtol: float = _RTOL,
    xtol: float | None = None,
    x0: Point | None = None,
    max_time: float | None = None,
    max_evals: int | None = None,
    max_memory: int | None = None,
    callback: Callable[[Progress], object] | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    trace: bool = False,
    **method_options: Any,
) -> Result:
    """The global maximum; otherwise as `minimize`."""
    return _optimize(-1, **locals())


def extremes(f: Any, box: Box | None, **settings: Any) -> tuple[Interval, list[Result]]:
    """The range of a compiled function or a problem, and the searches for its two ends."""
    function = f.function if isinstance(f, Problem) else f
    box = f.box if isinstance(f, Problem) and box is None else box
    if (max_time := _number("max_time", settings.pop("max_time", None))) is not None:
        settings["max_time"] = max_time / 2
    path = _path(settings.pop("checkpoint", None))
    searches = [minimize(f, box, checkpoint=path and path.with_stem(f"{path.stem}-min"), **settings)]
    if max_time is not None:
        settings["max_time"] = max(max_time - searches[0].seconds, max_time / 2)
    if searches[0].status not in ("interrupted", "undefined"):
        searches.append(maximize(f, box, checkpoint=path and path.with_stem(f"{path.stem}-max"), **settings))
    if not searches[0].certified:
        raise KantorError(f"a range needs a certified method, which '{searches[0].method}' is not; try 'auto'")
    # Both are enclosures, and this one still says something if a search was cut short.
    plain = function.enclose(box or (), "natural")
    lowest, *highest = (search.bounds or plain for search in searches)
    found = Interval(max(plain.lo, lowest.lo), min(plain.hi, (highest or [plain])[0].hi), plain.defined)
    if found.is_empty and (plain.defined or any(math.isfinite(search.fun) for search in searches)):
        raise Contradiction("the two ends of the range cross, though the formula has a value")
    return found, searches


def _optimize(sign: int, f: Any, box: Box | None, method_options: dict[str, Any], **settings: Any) -> Result:
    if isinstance(f, Problem):
        unset = [key for key, value in settings.items() if value is None or isinstance(value, _Default | _DefaultName)]
        settings |= {key: f.solver[key] for key in unset if key in f.solver}
        f, box = f.function, f.box if box is None else box
    if box is None:
        raise KantorError("a box is needed, such as {'x': (0, 1)}")
    if not callable(settings["callback"] or print):
        raise KantorError("callback must be a function")
    max_evals, max_memory = (_number(key, settings[key]) for key in ("max_evals", "max_memory"))
    budget = Budget(
        _number("max_time", settings["max_time"]),
        None if max_evals in (None, math.inf) else int(max_evals or 0),
        None if max_memory is None else int(min(max_memory, 2**62)),
    )
    box = box if isinstance(box, Sized) or not hasattr(box, "__iter__") else list(box)
    f = _compiled(f, box)
    function, variables = _function(f, box, sign)
    if callable(form := method_options.get("form")):
        if not hasattr(f, "_custom_form"):
            raise KantorError("a form of your own needs a formula, not a saved module or a plain callable")
        method_options = method_options | {"form": f._custom_form(form, sign)}
    x0 = settings["x0"]
    task = Task(
        function,
        f._search_region(box) if hasattr(f, "_search_region") else region_of(box, variables),
        budget,
        sign,
        atol=_number("atol", settings["atol"]) or 0.0,
        rtol=_number("rtol", settings["rtol"]) or 0.0,
        xtol=_number("xtol", settings["xtol"]),
        x0=None if x0 is None else outward.middle(*point_of(x0, variables, "starting point"))[:, 0],
        callback=settings["callback"],
        trace=bool(settings["trace"]),
        cluster=_cluster(settings["executor"]),
        checkpoint=_path(settings["checkpoint"]),
        own_form=_digest(form) if callable(form) else "",
    )
    method = settings["method"]
    for name in ("checkpoint", "executor"):
        if settings[name] is not None and not is_certified(method):
            raise Unfit(f"method '{method}' takes no {name}, which only a certified search can use; try method 'auto'")
    # Only native code gains from threads, and a user's own form may not be safe in them.
    native = getattr(f, "backend", None) == "native" and not callable(form)
    budget.threads.count = _threads(settings["workers"], method, usable_cores() if native else 1)
    if not variables and method != "auto":
        raise KantorError(f"the formula has no variables, so method {method!r} has nothing to search; use 'auto'")
    result = solve(str(method) if method is _AUTO else method, task, method_options)
    caveat = "; this rests on your own form being a true enclosure" if callable(form) else ""
    return replace(result, variables=variables, message=result.message + caveat)


def _number(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal) or not float(value) >= 0:
        raise KantorError(f"{name} must be a number that is not negative, not {value!r}")
    return float(value)


def _threads(workers: Any, method: str, default: int) -> int:
    if workers is None:
        return default
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or int(workers) < 1:
        raise KantorError(f"workers must be a whole number, 1 or more, not {workers!r}")
    if workers != 1 and (not is_certified(method) or method == "moore-skelboe"):
        warnings.warn(f"method '{method}' works in one thread, whatever the number of workers", stacklevel=4)
    return int(workers)


def _cluster(executor: Any) -> "Cluster | None":
    if executor is None:
        return None
    from kantor.runtime.solvers.cluster import Cluster

    return Cluster(executor)


def _digest(form: Any) -> str:
    """Of a user's form, so that a corrected one does not resume what the wrong one discarded."""
    form = getattr(form, "func", form)
    codes = [getattr(form, "__code__", None) or getattr(type(form).__call__, "__code__", None)]
    digest = hashlib.sha256(getattr(form, "__qualname__", type(form).__qualname__).encode())
    while codes:
        if code := codes.pop():
            codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
            plain = [constant for constant in code.co_consts if not isinstance(constant, CodeType | frozenset)]
            digest.update(repr([code.co_code, code.co_names, plain]).encode())
    return digest.hexdigest()


def _path(checkpoint: Any) -> Path | None:
    if checkpoint is None:
        return None
    if not isinstance(checkpoint, str | os.PathLike) or not Path(checkpoint).name or "\0" in str(checkpoint):
        raise KantorError(f"checkpoint must be the path of a file, not {checkpoint!r}")
    return Path(checkpoint)


def _compiled(f: Any, box: Box) -> Any:
    """Formula text or a SymPy expression compiled, with the box's names as variables; anything else as it is."""
    if isinstance(f, ModuleType) or (callable(f) and not hasattr(type(f), "free_symbols")):
        return f
    from kantor.compiler.parse import Scope
    from kantor.function import compile_in

    return compile_in(f, Scope(shadowing=list(map(str, box)) if isinstance(box, Mapping) else ()))


def _function(f: Any, box: Box, sign: int) -> tuple[Objective | Callable[[Array], float], tuple[str, ...]]:
    """What to minimise, and the names of its variables."""
    objective = SavedObjective(f) if isinstance(f, ModuleType) else getattr(f, "_objective", None)
    if isinstance(objective, Objective):
        return (objective if sign > 0 else objective.negated()), objective.variables
    count = len(box) if isinstance(box, Sized) else 1
    names = tuple(box) if isinstance(box, Mapping) else tuple(f"x[{k + 1}]" for k in range(count))

    def negated(x: Array) -> Any:
        # What is no number is passed on as it is, for the solver to name.
        return -value if isinstance(value := f(x), numbers.Real | np.ndarray | Decimal) else value

    return (f if sign > 0 else negated), names
