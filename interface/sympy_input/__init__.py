"""SymPy expressions as formula text. SymPy is never imported: whoever holds an expression has done that."""

import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from kantor.runtime.errors import KantorError

from .conditions import EQUATIONS, LOGIC, RELATIONS, Condition, logic, relation

if TYPE_CHECKING:
    from kantor.compiler.frontend.assumptions import Assumption
    from kantor.compiler.frontend.names import Scope

_SAME = ["exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "sign", "floor"]
_SAME += ["asinh", "acosh", "atanh", "log2", "log10", "expm1", "log1p", "exp2", "hypot", "sinc", "erf", "erfc", "gamma"]
_CALLS = {name: name for name in _SAME} | {
    "Abs": "abs",
    "Min": "min",
    "Max": "max",
    "ceiling": "ceil",
    "Sqrt": "sqrt",
    "Cbrt": "cbrt",
}
_NO_VALUE = "sqrt(-1)"
_TEMPLATES = {
    # Plain pi could be hidden by a variable or parameter of that name.
    "Pi": "math.pi",
    "Exp1": "exp(1)",
    "GoldenRatio": "((1 + sqrt(5))/2)",
    "UnevaluatedExpr": "({0})",
    "cot": "(cos({0})/sin({0}))",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "coth": "(1/tanh({0}))",
    "sech": "(1/cosh({0}))",
    "csch": "(1/sinh({0}))",
    "loggamma": f"where({{0}} > 0, lgamma({{0}}), {_NO_VALUE})",
    "Heaviside": "where({0} < 0, 0, where({0} > 0, 1, {1}))",
}
_CONDITIONS = {*RELATIONS, *LOGIC}
_FUNCTIONS = {*_CALLS, *_TEMPLATES, "Piecewise"}
_DEFINED_EVERYWHERE = {"exp", "expm1", "exp2", "sin", "cos", "sinc", "atan", "sinh", "cosh", "tanh", "asinh", "erf"}
_DEFINED_EVERYWHERE |= {"erfc", "sign", "floor", "ceiling", "Abs", "Min", "Max", "hypot", "Cbrt", "Heaviside"}
_REAL_ONLY_IN_DOMAIN = {"log", "log2", "log10", "log1p", "Sqrt", "asin", "acos", "acosh", "atanh", "tan", "gamma"}
_LONGEST_REPEATED = 200


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def translated(formula: Any, scope: "Scope") -> tuple[Any, "Scope"]:
    """A formula and its scope with whatever is SymPy's replaced by text."""
    if "sympy" not in sys.modules:
        return formula, scope
    given = [formula, scope.variables, *scope.parameters, *scope.parameters.values()]
    printers = [_Printer(value) for value in _expressions(given) if value is formula or not value.is_Number]
    symbols = [symbol for printer in printers for symbol in printer.symbols.values()]
    scope = replace(
        scope,
        variables=scope.variables and plain(scope.variables),
        parameters={plain(name): plain(value) for name, value in scope.parameters.items()},
        assumptions=_assumptions(symbols),
        ranges_must_rise=any(printer.has_sums for printer in printers),
    )
    _check_parameters(scope)
    if not is_sympy(formula):
        return formula, scope
    # A symbol called e or pi is not the constant.
    names = {name for name in printers[0].symbols if name not in scope.parameters}
    return printers[0].text, replace(scope, shadowing={*scope.shadowing, *names})


def _expressions(value: Any) -> list[Any]:
    if _is_table(value):
        return [expression for entry in value for expression in _expressions(entry)]
    return [value] * is_sympy(value)


def _is_table(value: Any) -> bool:
    return isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim > 0
    )


def _assumptions(symbols: Iterable[Any]) -> dict[str, "Assumption"]:
    from kantor.compiler.frontend.assumptions import Assumption

    facts: dict[str, list[tuple[str, bool]]] = {}
    for symbol in symbols:
        facts.setdefault(symbol.name, []).extend(symbol.assumptions0.items())
    return {name: assumption for name in facts if (assumption := Assumption.of(facts[name])).facts}


def _check_parameters(scope: "Scope") -> None:
    """Also those that the formula no longer holds: SymPy drops the positive p of sign(p)."""
    from kantor.compiler.frontend.literals import from_python
    from kantor.compiler.frontend.parse import parse
    from kantor.compiler.ir.constants import enclosure
    from kantor.compiler.ir.nodes import CONSTANT, Graph, Node
    from kantor.compiler.ir.op import Op

    for name in scope.assumptions.keys() & scope.parameters.keys():
        graph, entries = Graph(), [scope.parameters[name]]
        while entries:
            if isinstance(entry := entries.pop(), np.ndarray):
                entry = entry.tolist()
            if isinstance(entry, str):
                node: Node | None = parse(entry, scope, graph, f"parameter {name}")
            elif not (node := from_python(entry, graph)) and np.iterable(entry):
                entries += list(np.asarray(entry) if hasattr(entry, "__array__") else entry)
            if node and node.kind == CONSTANT:
                scope.assumptions[name].check(name, *([node.value] * 2 if node.op == Op.NUMBER else enclosure(node)))


def plain(value: Any) -> Any:
    """A name, a number or a table of them, with text in place of SymPy's objects."""
    if _is_table(value):
        return [plain(entry) for entry in value]
    if is_sympy(value):
        if isinstance(value, sys.modules["sympy"].Symbol):
            return value.name
        return {"oo": "inf", "-oo": "-inf"}.get(str(value) if value.is_Number else "") or formula_text(value)
    return value


def formula_text(expression: Any) -> str:
    """The expression, exactly. A Float is the binary number that it is."""
    from kantor.compiler.frontend.names import CONSTANTS, Scope
    from kantor.compiler.frontend.parse import parse
    from kantor.compiler.ir.nodes import Graph

    printer = _Printer(expression)
    if hidden := sorted(printer.symbols.keys() & CONSTANTS.keys()):
        raise KantorError(f"the symbol '{hidden[0]}' would be read as the constant; give it another name")
    if printer.has_sums and not expression.free_symbols:
        # Whoever reads the text of a bound no longer knows that it was SymPy's.
        parse(printer.text, Scope(assumptions=_assumptions(printer.symbols.values()), ranges_must_rise=True), Graph())
    return printer.text


class _Printer:
    def __init__(self, expression: Any) -> None:
        self.sympy = sys.modules["sympy"]
        root = expression.as_expr() if isinstance(expression, self.sympy.Poly) else expression
        self.symbols: dict[str, Any] = {}
        self.definitions: list[str] = []
        self.parts = self._walk(root)
        self.texts: dict[int, str] = {}
        self.conditions: dict[int, Condition] = {}
        self.doubtful: set[int] = set()
        """The parts that may lack a value."""
        # A definition stands outside every sum, so it could not use a sum's index.
        self.has_sums = any(isinstance(node, self.sympy.Sum | self.sympy.Product) for node, _ in self.parts.values())
        for key, (node, args) in self.parts.items():
            text = self._text(node, args)
            if _may_lack_value(node) or not self.doubtful.isdisjoint(map(id, args)):
                self.doubtful.add(key)
            can_be_named = key != id(root) and not self.has_sums and _kind(node) not in _CONDITIONS
            if len(text) > _LONGEST_REPEATED and can_be_named:
                text = self._named(text)
            self.texts[key] = text
        self.text = "\n".join([*self.definitions, self.texts[id(root)]])

    def _walk(self, root: Any) -> Mapping[int, tuple[Any, list[Any]]]:
        """Each subexpression with its arguments, which come before it. SymPy's own hashing would recurse."""
        done: dict[int, tuple[Any, list[Any]]] = {}
        stack: list[tuple[Any, list[Any] | None]] = [(self._number(root), None)]
        while stack:
            node, args = stack.pop()
            if args is not None:
                done[id(node)] = node, args
            elif id(node) not in done:
                args = self._arguments(node)
                stack += [(node, args), *((arg, None) for arg in reversed(args))]
        return done

    def _arguments(self, node: Any) -> list[Any]:
        """Each is checked before its own, so that a refusal names the outermost construct."""
        kind = _kind(node)
        if isinstance(node, self.sympy.Symbol | self.sympy.Indexed):
            self._declare(node.base.label if node.is_Indexed else node)
            return [self._number(index) for index in node.indices] if node.is_Indexed else []
        if isinstance(node, self.sympy.Sum | self.sympy.Product):
            limits = [part for limit in node.limits for part in limit]
            if any(part.is_Number and not part.is_finite for part in limits):
                raise KantorError(f"SymPy's {kind} over an infinite range is not supported in a formula")
            return [self._number(part) for part in (node.function, *limits)]
        if kind in LOGIC:
            return [_condition(arg) for arg in node.args]
        if kind == "Piecewise":
            return [part for value, holds in node.args for part in (_condition(holds), self._piece(value))]
        if kind == "Heaviside":
            return [self._number(node.args[0]), self._piece(node.args[1])]
        return [self._number(arg) for arg in node.args]

    def _number(self, node: Any) -> Any:
        is_arithmetic = node.is_Rational or node.is_Float or node.is_Add or node.is_Mul or node.is_Pow
        classes = self.sympy.Symbol, self.sympy.Indexed, self.sympy.Sum, self.sympy.Product
        if is_arithmetic or isinstance(node, classes) or _kind(node) in _FUNCTIONS:
            return node
        hint = ", but for the condition of a Piecewise" * (_kind(node) in _CONDITIONS)
        raise KantorError(f"SymPy's {_name(node)} is not supported in a formula{hint}")

    def _piece(self, node: Any) -> Any:
        return node if node is self.sympy.nan else self._number(node)

    def _declare(self, symbol: Any) -> None:
        from kantor.compiler.frontend.names import NAME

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
        kind, texts = _kind(node), [self.texts[id(arg)] for arg in args]
        if node.is_Indexed:
            return str(node.base.label.name) + "".join(f"[{text}]" for text in texts)
        if node.is_Symbol:
            return str(node.name)
        if node.is_Rational or node.is_Float:
            from kantor.compiler.emit.text import number_text

            exact = self.sympy.Rational(node)
            return number_text(Fraction(int(exact.p), int(exact.q)))
        if node is self.sympy.nan:
            return _NO_VALUE
        if node.is_Add:
            return " + ".join(texts)
        if node.is_Mul:
            return "*".join(map(_grouped, texts))
        if isinstance(node, self.sympy.Sum | self.sympy.Product):
            loops = [" for {} in {}..{}".format(*texts[k : k + 3]) for k in range(1, len(texts), 3)]
            return f"{'sum' if kind == 'Sum' else 'prod'}({texts[0]}{''.join(reversed(loops))})"
        if node.is_Pow:
            return f"sqrt({texts[0]})" if texts[1] == "0.5" else "^".join(map(_grouped, texts))
        if kind == "Piecewise":
            branches = [f"{value} if {holds} else " for holds, value in zip(texts[::2], texts[1::2], strict=True)]
            last = [texts[-1]] if args[-2] is self.sympy.true else [branches[-1], _NO_VALUE]
            return f"({''.join([*branches[:-1], *last])})"
        if kind in _CONDITIONS:
            self.conditions[id(node)] = self._condition(node, args)
            return self.conditions[id(node)].text
        if kind in _CALLS:
            return f"{_CALLS[kind]}({', '.join(texts)})"
        return _TEMPLATES[kind].format(*texts)

    def _condition(self, node: Any, args: list[Any]) -> Condition:
        if (kind := _kind(node)) in LOGIC:
            return logic(kind, [self.conditions[id(arg)] for arg in args])
        doubtful = [arg for arg in args if id(arg) in self.doubtful]
        if kind in EQUATIONS and (doubtful[1:] or not all(map(self._is_real_only_in_domain, doubtful))):
            raise KantorError(
                f"SymPy may decide {node} by way of complex numbers or infinities; "
                "write (a <= b) & (a >= b) for Eq(a, b) or (a < b) | (a > b) for Ne(a, b), which need real sides"
            )
        left, right = (self.texts[id(arg)] for arg in args)
        return relation(kind, left, right, [self.texts[id(arg)] for arg in doubtful])

    def _is_real_only_in_domain(self, node: Any) -> bool:
        """Unlike Abs(sqrt(x)) or x**y, which SymPy can find real where the formula has no value."""
        is_such = node.exp.is_Rational if node.is_Pow else _kind(node) in _REAL_ONLY_IN_DOMAIN
        return is_such and self.doubtful.isdisjoint(map(id, self.parts[id(node)][1]))


def _kind(node: Any) -> str:
    """Nothing for a user's own function, which may have the name of one of SymPy's."""
    return type(node).__name__ if str(type(node).__module__).startswith("sympy.") else ""


def _name(node: Any) -> str:
    """As it is written: users know I and oo better than their classes."""
    kind = type(node).__name__
    return f"{kind} ({node})" if node.is_Atom else kind


def _condition(node: Any) -> Any:
    if _kind(node) not in _CONDITIONS:
        raise KantorError(f"SymPy's {_name(node)} is not supported as a condition")
    return node


def _may_lack_value(node: Any) -> bool:
    if node.is_Pow:
        return not (node.exp.is_Integer and node.exp.p >= 0)
    kind = _kind(node)
    return kind == "NaN" or (bool(node.args) and kind in _FUNCTIONS and kind not in _DEFINED_EVERYWHERE)


def _grouped(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+(\([^()]*\)|(\[\w+\])*)", text) else f"({text})"
