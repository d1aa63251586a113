"""What compiled loops use of the interpreter: a part of its stable ABI, and a few objects."""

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
