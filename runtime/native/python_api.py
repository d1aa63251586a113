"""What native code uses of the interpreter: a part of its stable ABI, and a few objects."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

FUNCTIONS = {
    "PyTuple_Size": ("i64", "ptr"),
    "PyTuple_GetItem": ("ptr", "ptr, i64"),
    "PyObject_GetAttr": ("ptr", "ptr, ptr"),
    "PyObject_IsInstance": ("i32", "ptr, ptr"),
    "PyObject_IsTrue": ("i32", "ptr"),
    "PyObject_RichCompareBool": ("i32", "ptr, ptr, i32"),
    "PyFloat_AsDouble": ("double", "ptr"),
    "PyLong_AsLongLong": ("i64", "ptr"),
    "PyFloat_FromDouble": ("ptr", "double"),
    "PyLong_FromLongLong": ("ptr", "i64"),
    "PyBool_FromLong": ("ptr", "i64"),
    "Py_NewRef": ("ptr", "ptr"),
    "Py_DecRef": ("void", "ptr"),
    "PyErr_Occurred": ("ptr", ""),
    "PyErr_SetObject": ("void", "ptr, ptr"),
    "PyEval_SaveThread": ("ptr", ""),
    "PyEval_RestoreThread": ("void", "ptr"),
}
"""Each with the types of its result and its arguments."""

OBJECTS: dict[object, object] = {
    **{own: own for own in (None, np.ndarray, TypeError, IndexError)},
    **{float: np.dtype(np.float64), int: np.dtype(np.int64), bool: np.dtype(np.bool_)},
}
"""An entry is given a tuple of these values, and after them its own texts."""

DECLARATIONS = "\n".join(f"declare {result} @{name}({given})" for name, (result, given) in FUNCTIONS.items())

_TAKES_A_TUPLE = 1  # METH_VARARGS


class _MethodDef(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p))


@functools.cache
def symbols() -> dict[str, int]:
    functions = {name: getattr(ctypes.pythonapi, name) for name in FUNCTIONS}
    return {name: ctypes.cast(function, ctypes.c_void_p).value or 0 for name, function in functions.items()}


def builtin(address: int, objects: object = None) -> Callable[..., Any]:
    """Native code that takes `objects` and a tuple of arguments, as a function. A call through ctypes is slower."""
    method = _MethodDef(b"native", address, _TAKES_A_TUPLE)
    # The function does not own its definition, which so must never be freed.
    ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))(method)
    make = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    function: Callable[..., Any] = make(("PyCFunction_NewEx", ctypes.pythonapi))(
        ctypes.addressof(method), objects, None
    )
    return function
