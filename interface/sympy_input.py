"""SymPy expressions as formula text. SymPy is never imported: whoever holds an expression has done that."""

import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from kantor.runtime.errors import KantorError

if TYPE_CHECKING:
    from kantor.compiler.parse import Scope

_SAME = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "sign", "floor")
_CALLS = {name: name for name in (*_SAME, "asinh", "acosh", "atanh", "log2", "log10")} | {
    "Abs": "abs",
    "Min": "min",
    "Max": "max",
    "ceiling": "ceil",
}
_TEMPLATES = {
    "Exp1": "exp(1)",
    "GoldenRatio": "((1 + sqrt(5))/2)",
    "UnevaluatedExpr": "({0})",
    "cot": "(cos({0})/sin({0}))",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "coth": "(1/tanh({0}))",
    "sech": "(1/cosh({0}))",
    "csch": "(1/sinh({0}))",
}
_LONGEST_REPEATED = 200


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def translated(formula: Any, scope: "Scope") -> tuple[Any, "Scope"]:
    """A formula and its scope with whatever is SymPy's replaced by text."""
    if "sympy" not in sys.modules:
        return formula, scope
    parameters = {plain(name): plain(value) for name, value in scope.parameters.items()}
    scope = replace(scope, variables=scope.variables and plain(scope.variables), parameters=parameters)
    if not is_sympy(formula):
        return formula, scope
    printer = _Printer(formula)
    # A symbol called e or pi is not the constant.
    symbols = {name for name in printer.symbols if name not in parameters}
    return printer.text, replace(scope, shadowing={*scope.shadowing, *symbols})


def plain(value: Any) -> Any:
    """A name, a number or a table of them, with text in place of SymPy's objects."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        return [plain(entry) for entry in value]
    if is_sympy(value):
        if isinstance(value, sys.modules["sympy"].Symbol):
            return value.name
        return {"oo": "inf", "-oo": "-inf"}.get(str(value) if value.is_Number else "") or formula_text(value)
    return value


def formula_text(expression: Any) -> str:
    """The expression, exactly. A Float is the binary number that it is."""
    from kantor.compiler.parse import CONSTANTS

    printer = _Printer(expression)
    if hidden := sorted(printer.symbols.keys() & CONSTANTS.keys()):
        raise KantorError(f"the symbol '{hidden[0]}' would be read as the constant; give it another name")
    return printer.text


class _Printer:
    def __init__(self, expression: Any) -> None:
        self.sympy = sys.modules["sympy"]
        root = expression.as_expr() if isinstance(expression, self.sympy.Poly) else expression
        self.symbols: dict[str, Any] = {}
        self.definitions: list[str] = []
        self.parts = self._walk(root)
        self.texts: dict[int, str] = {}
        # A definition stands outside every sum, so it could not use a sum's index.
        has_sums = any(isinstance(node, self.sympy.Sum | self.sympy.Product) for node, _ in self.parts.values())
        for key, (node, args) in self.parts.items():
            text = self._text(node, args)
            if len(text) > _LONGEST_REPEATED and key != id(root) and not has_sums:
                text = self._named(text)
            self.texts[key] = text
        self.text = "\n".join([*self.definitions, self.texts[id(root)]])

    def _walk(self, root: Any) -> Mapping[int, tuple[Any, list[Any]]]:
        """Each subexpression with its arguments, which come before it. SymPy's own hashing would recurse."""
        done: dict[int, tuple[Any, list[Any]]] = {}
        stack: list[tuple[Any, list[Any] | None]] = [(root, None)]
        while stack:
            node, args = stack.pop()
            if args is not None:
                done[id(node)] = node, args
            elif id(node) not in done:
                args = self._arguments(node)
                stack += [(node, args), *((arg, None) for arg in reversed(args))]
        return done

    def _arguments(self, node: Any) -> list[Any]:
        if isinstance(node, self.sympy.Symbol | self.sympy.Indexed):
            self._declare(node.base.label if node.is_Indexed else node)
            return list(node.indices) if node.is_Indexed else []
        if isinstance(node, self.sympy.Sum | self.sympy.Product):
            return [node.function, *(part for limit in node.limits for part in limit)]
        return list(node.args)

    def _declare(self, symbol: Any) -> None:
        from kantor.compiler.parse import NAME

        if not re.fullmatch(NAME + r"(\[[0-9]+\])*", symbol.name):
            raise KantorError(f"the symbol {symbol.name!r} needs a name of letters, digits and '_'")
        if self.symbols.setdefault(symbol.name, symbol) != symbol:
            raise KantorError(f"two different symbols are both called '{symbol.name}'")

    def _named(self, text: str) -> str:
        """Long parts become definitions, so that shared ones are written once."""
        name = f"t{len(self.definitions) + 1}"
        while name in self.symbols:
            name += "_"
        self.definitions.append(f"{name} = {text};")
        return name

    def _text(self, node: Any, args: list[Any]) -> str:
        kind, texts = type(node).__name__, [self.texts[id(arg)] for arg in args]
        if node.is_Indexed:
            return str(node.base.label.name) + "".join(f"[{text}]" for text in texts)
        if node.is_Symbol:
            return str(node.name)
        if node.is_Rational or node.is_Float:
            from kantor.compiler.emit.text import number_text

            exact = self.sympy.Rational(node)
            return number_text(Fraction(int(exact.p), int(exact.q)))
        if kind == "Pi":
            # Plain pi could be hidden by a variable or parameter of that name.
            return "math.pi"
        if node.is_Add:
            return " + ".join(texts)
        if node.is_Mul:
            return "*".join(map(_grouped, texts))
        if isinstance(node, self.sympy.Sum | self.sympy.Product):
            # SymPy counts a falling range negatively, where kantor's is empty.
            if any((last - first + 1).is_negative for _, first, last in node.limits):
                raise KantorError(f"the range of a {kind} must rise")
            loops = [" for {} in {}..{}".format(*texts[k : k + 3]) for k in range(1, len(texts), 3)]
            return f"{'sum' if kind == 'Sum' else 'prod'}({texts[0]}{''.join(reversed(loops))})"
        if node.is_Pow:
            return f"sqrt({texts[0]})" if texts[1] == "0.5" else "^".join(map(_grouped, texts))
        if not isinstance(node, self.sympy.core.function.AppliedUndef):
            if kind in _CALLS:
                return f"{_CALLS[kind]}({', '.join(texts)})"
            if kind in _TEMPLATES:
                return _TEMPLATES[kind].format(*texts)
        raise KantorError(f"SymPy's {kind} is not supported in a formula")


def _grouped(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+(\([^()]*\)|(\[\w+\])*)", text) else f"({text})"
