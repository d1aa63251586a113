"""From a formula's text to a DAG: names resolved, sums expanded, rational constants folded."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np
from lark import Token

from kantor.compiler.ir import pieces
from kantor.compiler.ir.constants import folded
from kantor.compiler.ir.nodes import CONSTANT, Graph, Node
from kantor.compiler.ir.op import Op
from kantor.runtime.errors import KantorError

from . import advice, limits
from .assumptions import Assumption
from .calls import ARITIES, function_name
from .literals import from_python
from .source import Source
from .syntax import syntax_tree
from .walk import Place, Step, Walk

_COMMENT = re.compile(r"#[^\r\n\v\f\x85\u2028\u2029]*")
NAME = r"(?!\d)[^\W¹²³ªº⁰-ⁿʰ-ˤᴬ-ᵡᶛ-ᶿ¼-¾⅐-⅟]+"
"""What the grammar reads as one name. A superscript is no part of it."""

CONSTANTS = {"pi": "pi", "Pi": "pi", "PI": "pi", "π": "pi", "𝜋": "pi", "e": "e", "ℯ": "e"}
_REDUCTIONS = {"sum": "add", "prod": "mul", "min": "min", "max": "max"}
_CONDITIONS = ("either", "both", "negation", "comparison")
_SIGNS = str.maketrans({"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">="})
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")


@dataclass(frozen=True)
class Scope:
    """What names mean."""

    variables: Sequence[str] | None = None
    """Every variable, as "x" or "x[1]". If None, any name that means nothing else is one."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    definitions: Mapping[str, str] = field(default_factory=dict)
    shadowing: Collection[str] = ()
    """Names known to be variables, should they be `e` or `pi`, where `variables` is None."""
    assumptions: Mapping[str, Assumption] = field(default_factory=dict)
    """Of SymPy's symbols. Those of indices are checked while reading."""
    ranges_must_rise: bool = False
    """SymPy counts a falling range negatively, where kantor's is empty."""


def parse(text: str, scope: Scope, graph: Graph, name: str = "") -> Node:
    """The DAG of `text`, which messages call `name`."""
    if len(scope.variables or ()) > limits.MAX_VARIABLES:
        raise KantorError(limits.TOO_MANY_VARIABLES)
    builder, source = _Builder(scope, graph), Source(text, name)
    if scope.variables is None:
        limits.check_free_names(source, _COMMENT, {*scope.parameters, *scope.definitions})
    root: Node = builder.run(builder.document(source))
    return root


def base_name(variable: str) -> str:
    return variable.partition("[")[0]


def natural_order(name: str) -> list[Any]:
    """A sort key that puts x[2] before x[10]."""
    return [(len(part), part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


class _Builder(Walk):
    def __init__(self, scope: Scope, graph: Graph) -> None:
        super().__init__(graph)
        self.scope = scope
        self.parameters = {name: _indexable(value) for name, value in scope.parameters.items()}
        self.declared = set(scope.variables or ())
        self.bases = {base_name(name) for name in (*self.declared, *scope.shadowing)}
        self.known = {*self.bases, *scope.parameters, *scope.definitions}
        self.resolved: dict[tuple[Any, ...], Node] = {}
        """The node of each name with its indices."""
        self.resolving: dict[str, None] = {}
        self.ranks: dict[str, int] = {}
        self.inferred = 0

    def document(self, source: Source) -> Step:
        root = yield self._formula(source)
        # A definition that is not used is checked all the same.
        for name in self.scope.definitions:
            if (name,) not in self.resolved:
                yield self._definition(name)
        return root

    def _formula(self, source: Source) -> Step:
        names: dict[str, Node] = {}
        place = Place(source, names)
        statements: list[Any] = syntax_tree("formula", source, _COMMENT, advice.on_syntax).children
        for token, tree in (statement.children for statement in statements[:-1]):
            node = yield self.visit(tree, place)
            if token in names or token in self.ranks or token in self.known:
                raise place.error(f"'{token}' already has a meaning", token)
            names[token.value] = node
        return (yield self.visit(statements[-1], place))

    def visit(self, tree: Any, place: Place) -> Any:
        kind, children = tree.data, tree.children
        if kind == "name":
            if len(children) > 1:
                return self._indexed(children[0], children[1:], place)
            name = children[0].value
            return place.names.get(name) or self.resolved.get((name,)) or self._resolve(children[0], (), place)
        if kind == "number":
            return self.number(children[0], place)
        if kind == "call":
            return self._call(children[0], children[1:], place)
        if kind == "reduction":
            return self._reduction(tree, place)
        if kind == "conditional":
            return self._pieces(children[2], children[0], children[4], place)
        if kind in _CONDITIONS:
            message = "a formula holds no comparisons but in a condition, as in a if x < 1 else b"
            raise place.error(f"{message}; bounds belong to the box", children[kind != "negation"])
        return self._operator(str(kind), children, place)

    def _pieces(self, condition: Any, yes: Any, no: Any, place: Place) -> Step:
        holds = yield self._condition(condition, place)
        if holds.op != Op.PIECE:
            # The other side is not read, so it may hold an index that is out of range.
            return (yield self.visit(yes if holds is pieces.truth(self.graph, True) else no, place))
        return pieces.chosen(holds, (yield self.visit(yes, place)), (yield self.visit(no, place)))

    def _condition(self, tree: Any, place: Place) -> Step:
        kind, operands = tree.data, tree.children[::2]
        if kind not in _CONDITIONS:
            raise place.error("a condition is needed here, such as x < 1", tree)
        if kind == "negation":
            return pieces.negation((yield self._condition(tree.children[1], place)))
        parts, left = [], (yield self.visit(operands.pop(0), place)) if kind == "comparison" else None
        for word, operand in zip(tree.children[1::2] if left else operands, operands, strict=True):
            if left:
                right = yield self.visit(operand, place)
                parts.append(pieces.compared(left, word.translate(_SIGNS), right))
                left = right
            else:
                parts.append((yield self._condition(operand, place)))
            if parts[-1] is pieces.truth(self.graph, kind == "either"):
                break
        return pieces.disjunction(parts) if kind == "either" else pieces.conjunction(parts)

    def _operator(self, op: str, children: list[Any], place: Place) -> Step:
        first = yield self.visit(children[0], place)
        if len(children) == 1:
            return folded(op, first)
        if op == "superscript":
            exponent = Token.new_borrow_pos("NUMBER", children[1].translate(_SUPERSCRIPTS), children[1])
            return self.power(first, self.number(exponent, place), exponent, place)
        second = yield self.visit(children[1], place)
        return self.power(first, second, children[1], place) if op == "power" else folded(op, first, second)

    def _call(self, token: Token, trees: list[Any], place: Place) -> Step:
        name = function_name(token)
        if name == "len":
            return (yield self._length(token, trees, place))
        if name == "where":
            if len(trees) != 3:
                raise place.error(f"where takes a condition and two values, not {len(trees)} arguments", token)
            return (yield self._pieces(trees[0], trees[1], trees[2], place))
        if name not in ARITIES:
            raise place.error(self._no_function(token, place), token)
        if ARITIES[name] and len(trees) not in ARITIES[name]:
            arguments = place.source.text[token.end_pos : (token.end_pos or 0) + 80]
            self.check_arity(name, len(trees), token, place, advice.on_decimal_comma(arguments))
        args = []
        for tree in trees:
            args.append((yield self.visit(tree, place)))
        return self.call(name, args, trees[-1], place)

    def _no_function(self, token: Token, place: Place) -> str:
        if (name := function_name(token)) in _REDUCTIONS:
            return f"{name} takes a range, as in {name}(x[i] for i in 1..3)"
        if token in self.known or token in self.ranks or token in place.names or token in CONSTANTS or len(token) == 1:
            return f"'{token}' is no function; write {token}*(...) for a product or {token}[...] for an index"
        return f"unknown function '{token}'{advice.on_unknown(name, [*ARITIES, *_REDUCTIONS])}"

    def _length(self, token: Token, trees: list[Any], place: Place) -> Step:
        if len(trees) == 1 and trees[0].data == "name" and (name := trees[0].children[0]) in self.parameters:
            indices = yield self._indices(trees[0].children[1:], place)
            if _is_list(value := self._entry(name, indices, place)):
                return self.graph.number(len(value))
        raise place.error("len takes a parameter that is a list", token)

    def _reduction(self, tree: Any, place: Place) -> Step:
        token = tree.children[0]
        if (name := function_name(token)) not in _REDUCTIONS:
            raise place.error(f"only sum, prod, min and max take a range, not '{token}'", token)
        if terms := (yield self.terms(tree, place)):
            return reduce(partial(folded, _REDUCTIONS[name]), terms)
        if name in ("min", "max"):
            raise place.error(f"the range of this {name} is empty", token)
        return self.graph.number(int(name == "prod"))

    def check_range(self, values: range, index: Token, place: Place) -> None:
        if self.scope.ranges_must_rise and values.stop < values.start:
            ends = f"{index} runs from {values.start} to {values.stop - 1}"
            raise place.error(f"the range of a SymPy Sum or Product must rise, but {ends}", index)
        if assumption := self.scope.assumptions.get(index):
            for value in values:
                assumption.check(index, value, value)

    def _indices(self, trees: list[Any], place: Place) -> Step:
        indices = []
        for tree in trees:
            indices.append(self.integer((yield self.visit(tree, place)), "an index", tree, place))
        return indices

    def _indexed(self, token: Token, trees: list[Any], place: Place) -> Step:
        name = token.value
        if name in place.names or name in self.scope.definitions:
            raise place.error(f"'{name}' takes no index here", token)
        if name not in self.known and (function := function_name(name)) in ARITIES:
            raise place.error(
                f"a function's argument takes parentheses: write {function}({_inside(token, place)})", token
            )
        indices = yield from self._indices(trees, place)
        return self.resolved.get((name, *indices)) or (yield self._resolve(token, indices, place))

    def _resolve(self, token: Token, indices: Sequence[int], place: Place) -> Step:
        name = token.value
        if name in self.scope.definitions:
            return (yield self._definition(name))
        if name in self.parameters:
            node = yield from self._parameter(token, indices, place)
        elif (constant := CONSTANTS.get(name.rpartition(".")[2])) and not indices and name not in self.bases:
            node = self.graph.make(constant)
        else:
            node = self._variable(token, indices, place)
        self.resolved[name, *indices] = node
        return node

    def _definition(self, name: str) -> Step:
        node = self.resolved[name,] = yield self._named(name, self.scope.definitions[name], "definition of")
        return node

    def _named(self, name: str, text: str, role: str) -> Step:
        if name in self.resolving:
            chain = [*self.resolving, name]
            raise KantorError(f"the definitions are circular: {' -> '.join(chain[chain.index(name) :])}")
        self.resolving[name] = None
        node = yield self._formula(Source(text, f"{role} {name}"))
        del self.resolving[name]
        return node

    def _entry(self, token: Token, indices: Sequence[int], place: Place) -> Any:
        value = self.parameters[token.value]
        for depth, index in enumerate(indices):
            if not _is_list(value):
                raise place.error(f"{_label(token, indices[:depth])} is a single number and takes no index", token)
            if not 1 <= index <= len(value):
                label = _label(token, indices[: depth + 1])
                raise place.error(f"{label} is out of range: its indices run from 1 to {len(value)}", token)
            value = value[index - 1]
        return value

    def _parameter(self, token: Token, indices: Sequence[int], place: Place) -> Step:
        value = self._entry(token, indices, place)
        if node := from_python(value[()] if isinstance(value, np.ndarray) else value, self.graph):
            return node
        label = _label(token, indices)
        if _is_list(value):
            raise place.error(f"{label} is a list and needs an index, as in {label}[1]", token)
        if not isinstance(value, str):
            raise KantorError(f"parameter {label} must be a finite number, not {value!r}")
        if (constant := (yield self._named(label, value, "parameter"))).kind != CONSTANT:
            raise KantorError(f"parameter {label} must be a constant, not {value!r}")
        return constant

    def _variable(self, token: Token, indices: Sequence[int], place: Place) -> Node:
        base, name = token.value, _label(token, indices)
        if name in self.declared:
            return self.graph.variable(name)
        if base not in self.bases and function_name(base) in ARITIES:
            raise place.error(f"'{base}' is a function and needs an argument, as in {base}(x)", token)
        if self.scope.variables is not None or "." in base:
            raise place.error(self._no_variable(base, name, place), token)
        if min(indices, default=1) < 1:
            raise place.error(f"{name} is out of range: indices start at 1", token)
        if self.ranks.setdefault(base, len(indices)) != len(indices):
            raise place.error(f"'{base}' is used with different numbers of indices", token)
        self.inferred += 1
        if self.inferred > limits.MAX_VARIABLES:
            raise place.error(limits.TOO_MANY_VARIABLES, token)
        return self.graph.variable(name)

    def _no_variable(self, base: str, name: str, place: Place) -> str:
        family = [known for known in self.scope.variables or () if base_name(known) == base]
        if not family:
            known = sorted({*self.known, *place.names, "pi", "e"} - {base})
            return f"unknown name '{base}'{advice.on_unknown(base, known)}"
        if family == [base]:
            return f"'{base}' is a single variable and takes no index"
        problem = "needs an index" if name == base else "is out of range"
        return f"{name} {problem}: the variables are {family[0]} to {family[-1]}"


def _label(token: Token, indices: Sequence[int]) -> str:
    return str(token) + "".join([f"[{index}]" for index in indices])


def _inside(token: Token, place: Place) -> str:
    """What the brackets after a name hold, if that is short and simple."""
    found = re.compile(r"\s*\[([^\[\]\n]{1,30})\]").match(place.source.text, token.end_pos or 0)
    return found[1] if found else "..."


def _indexable(value: Any) -> Any:
    """A pandas column would be indexed by label, and an np.matrix never gives a row of numbers."""
    is_foreign = hasattr(value, "__array__") and not isinstance(value, np.ndarray | np.generic)
    return np.asarray(value) if is_foreign or isinstance(value, np.matrix) else value


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)
