"""Making a step slightly too eager, to show that its test would notice."""

import inspect
from types import CodeType


def make_eager(monkeypatch, function, old, new):
    """Run the function with one change to its source."""
    path = inspect.getsourcefile(function)
    own, whole = inspect.getsource(function), inspect.getsource(inspect.getmodule(function))
    assert own.count(old) == 1, f"{function.__qualname__} has changed; choose another way to make it too eager"
    codes = [compile(whole.replace(own, own.replace(old, new)), path, "exec")]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    monkeypatch.setattr(function, "__code__", next(code for code in codes if code.co_qualname == function.__qualname__))
