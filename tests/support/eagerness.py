"""Making a step slightly too eager, to show that its test would notice."""

import inspect
import linecache
from types import CodeType

from .loops import every_loop


def make_eager(monkeypatch, function, old, new):
    """Run the function with one change to its source. A compiled loop is compiled anew."""
    function = inspect.unwrap(function)
    own, whole = inspect.getsource(function), inspect.getsource(inspect.getmodule(function))
    assert own.count(old) == 1, f"{function.__qualname__} has changed; choose another way to make it too eager"
    changed, path = whole.replace(own, own.replace(old, new)), f"eager {function.__qualname__}"
    monkeypatch.setitem(linecache.cache, path, (len(changed), None, changed.splitlines(keepends=True), path))
    codes = [compile(changed, path, "exec")]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    monkeypatch.setattr(function, "__code__", next(code for code in codes if code.co_qualname == function.__qualname__))
    for loop in every_loop():
        monkeypatch.setattr(loop, "run", loop.choose)
