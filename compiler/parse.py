"""From a syntax tree to a DAG: names resolved, sums expanded, rational constants folded."""

import math
import re
from collections.abc import Collection, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from lark import Token, Tree

from kantor.runtime.errors import KantorError, suggestion

from . import constants
from .constants import folded
from .dag import CONSTANT, Graph, Node
from .functions import FUNCTIONS, SPELLINGS
from .syntax import Source, syntax_tree

MAX_NODES = 1_000_000

_CONSTANTS = {"pi": "pi", "Pi": "pi", "π": "pi", "e": "e"}
_REDUCTIONS = {"sum": "add", "prod": "mul", "min": "min", "max": "max"}
_ARITIES = {name: (row.arity,) for name, row in FUNCTIONS.items()} | {"log": (1, 2), "sqr": (1,), "pow": (2,)}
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


def parse(text: str, scope: Scope, graph: Graph, name: str = "") -> Node:
    """The DAG of `text`, which messages call `name`."""
    return _Builder(scope, graph).build(Source(text, name))


def base_name(variable: str) -> str:
    return variable.partition("[")[0]


def natural_order(name: str) -> list[Any]:
    """A sort key that puts x[2] before x[10]."""
    return [(len(part), part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


@dataclass(frozen=True)
class _Place:
    source: Source
    indices: Mapping[str, Node]

    def error(self, message: str, token: Token) -> KantorError:
        return self.source.error(message, token.start_pos or 0)


# Each step yields the subtrees whose nodes it needs, so that deep formulas use no deep recursion.
_Step: TypeAlias = Generator[tuple[Any, _Place], Node, Node]


class _Builder:
    def __init__(self, scope: Scope, graph: Graph) -> None:
        self.scope, self.graph = scope, graph
        self.declared = set(scope.variables or ())
        self.bases = {base_name(name) for name in (*self.declared, *scope.shadowing)}
        self.known = {*self.bases, *scope.parameters, *scope.definitions}
        self.defined: dict[str, Node] = {}
        self.defining: dict[str, None] = {}
        self.shapes: dict[str, int] = {}
        self.literals: dict[str, Node] = {}
        self.terms = 0

    def build(self, source: Source) -> Node:
        stack = [self._document(source)]
        node: Any = None
        while stack:
            try:
                tree, place = stack[-1].send(node)
            except StopIteration as finished:
                stack.pop()
                node = finished.value
                continue
            if tree.data == "number":
                node = self._number(tree.children[0], place)
            else:
                stack.append(self._step(tree.data, tree.children, place))
                node = None
        assert isinstance(node, Node)
        return node

    def _document(self, source: Source) -> _Step:
        root = yield from self._formula(source)
        # A definition that is not used is checked all the same.
        for name in self.scope.definitions:
            yield from self._definition(name)
        return root

    def _formula(self, source: Source) -> _Step:
        place = _Place(source, {})
        statements: list[Any] = syntax_tree(source).children
        for name, tree in (statement.children for statement in statements[:-1]):
            node = yield tree, place
            if name in self.shapes or name in self.known:
                raise place.error(f"'{name}' already has a meaning", name)
            self.defined[str(name)] = node
            self.known.add(str(name))
        return (yield statements[-1], place)

    def _step(self, kind: str, children: list[Any], place: _Place) -> _Step:
        if kind == "name":
            return self._name(children[0], children[1:], place)
        if kind == "call":
            return self._call(children[0], children[1:], place)
        if kind == "reduction":
            return self._reduction(children[0], children[1], children[2:], place)
        return self._operator(str(kind), children, place)

    def _operator(self, op: str, children: list[Any], place: _Place) -> _Step:
        first = yield children[0], place
        if len(children) == 1:
            return folded(op, first)
        if op == "superscript":
            exponent = Token.new_borrow_pos("NUMBER", children[1].translate(_SUPERSCRIPTS), children[1])
            return constants.integer_power(first, self._number(exponent, place).value)
        second = yield children[1], place
        return self._power(first, second, children[1], place) if op == "power" else folded(op, first, second)

    def _number(self, token: Token, place: _Place) -> Node:
        if token not in self.literals:
            try:
                self.literals[token] = constants.from_text(token, self.graph)
            except KantorError as error:
                raise place.error(str(error), token) from None
        return self.literals[token]

    def _power(self, base: Node, exponent: Node, tree: Tree[Token], place: _Place) -> Node:
        if exponent.op == "number" and isinstance(exponent.value, int):
            return constants.integer_power(base, exponent.value)
        if base.op == "e":
            return exponent.apply("exp")
        if exponent.kind == CONSTANT and exponent.op != "number":
            # Whether the exponent is an integer decides the domain, so it must not be left in doubt.
            lo, hi = size = constants.enclosure(exponent)
            if lo == hi and lo.is_integer() and size.defined:
                return constants.integer_power(base, int(lo))
            may_be_integer = lo <= hi and (math.isinf(hi - lo) or math.floor(hi) >= lo)
            if may_be_integer and not (base.kind == CONSTANT and constants.enclosure(base).lo > 0):
                message = "cannot tell whether this exponent is an integer; write it as a number"
                raise place.error(message, _first_token(tree))
        return base.apply("pow", exponent)

    def _call(self, token: Token, trees: list[Any], place: _Place) -> _Step:
        name = _function_name(token)
        if name in ("sum", "prod"):
            raise place.error(f"{name} takes a range, as in {name}(x[i] for i in 1..3)", token)
        if name not in _ARITIES:
            if token in self.known or token in self.shapes or token in place.indices:
                advice = f"write {token}*(...) for a product or {token}[...] for an index"
                raise place.error(f"'{token}' is no function; {advice}", token)
            known = [*_ARITIES, *SPELLINGS, *_REDUCTIONS]
            raise place.error(f"unknown function '{token}'{suggestion(name, known)}", token)
        if name not in ("min", "max") and len(trees) not in _ARITIES[name]:
            wanted = " or ".join(map(str, _ARITIES[name]))
            hint = place.source.comma_hint(token.start_pos or 0, (_first_token(trees[-1]).end_pos or 0))
            noun = "argument" if wanted == "1" else "arguments"
            raise place.error(f"{name} takes {wanted} {noun}, not {len(trees)}{hint}", token)
        first = yield trees[0], place
        if name == "sqr":
            return constants.integer_power(first, 2)
        if len(trees) == 1:
            return first if name in ("min", "max") else folded(name, first)
        for tree in trees[1:]:
            second = yield tree, place
            if name == "pow":
                return self._power(first, second, tree, place)
            if name == "log":
                return first.apply("log").apply("div", second.apply("log"))
            first = folded(name, first, second)
        return first

    def _reduction(self, token: Token, body: Any, loops: list[Any], place: _Place) -> _Step:
        name = _function_name(token)
        if name not in _REDUCTIONS:
            raise place.error(f"only sum, prod, min and max take a range, not '{token}'", token)
        terms: list[Node] = []
        yield from self._expand(body, loops, place, terms)
        if not terms and name in ("min", "max"):
            raise place.error(f"the range of this {name} is empty", token)
        total = terms[0] if terms else self.graph.number(int(name == "prod"))
        for term in terms[1:]:
            total = folded(_REDUCTIONS[name], total, term)
        return total

    def _expand(
        self, body: Any, loops: list[Any], place: _Place, terms: list[Node]
    ) -> Generator[tuple[Any, _Place], Node, None]:
        index, *ends = loops[0].children
        first = self._integer((yield ends[0], place), "the end of a range", ends[0], place)
        last = self._integer((yield ends[1], place), "the end of a range", ends[1], place)
        self.terms += max(0, last - first + 1)
        if self.terms > MAX_NODES:
            raise place.error(f"the formula expands to more than {MAX_NODES:,} nodes, the limit", index)
        for value in range(first, last + 1):
            inner = _Place(place.source, {**place.indices, index: self.graph.number(value)})
            if loops[1:]:
                yield from self._expand(body, loops[1:], inner, terms)
            else:
                terms.append((yield body, inner))

    def _integer(self, node: Node, role: str, tree: Tree[Token], place: _Place) -> int:
        if node.op != "number" or not isinstance(node.value, int) or abs(node.value) > 2**63:
            raise place.error(f"{role} must be an integer constant", _first_token(tree))
        return node.value

    def _name(self, token: Token, trees: list[Any], place: _Place) -> _Step:
        name = str(token)
        if not trees and name in place.indices:
            return place.indices[name]
        if trees and name not in self.bases and name not in self.scope.parameters:
            if (function := _function_name(token)) in _ARITIES:
                raise place.error(f"a function's argument takes parentheses: write {function}(...)", token)
            if name in place.indices or name in self.defined or name in self.scope.definitions:
                raise place.error(f"'{name}' takes no index", token)
        indices = []
        for tree in trees:
            indices.append(self._integer((yield tree, place), "an index", tree, place))
        if name in self.scope.parameters:
            return self._parameter(token, indices, place)
        if name in self.defined or name in self.scope.definitions:
            return (yield from self._definition(name))
        constant = _CONSTANTS.get(name.rpartition(".")[2])
        if constant and not indices and name not in self.bases:
            return self.graph.make(constant)
        return self._variable(token, indices, place)

    def _definition(self, name: str) -> _Step:
        if name not in self.defined:
            if name in self.defining:
                circle = [*list(self.defining)[list(self.defining).index(name) :], name]
                raise KantorError(f"the definitions are circular: {' -> '.join(circle)}")
            self.defining[name] = None
            source = Source(self.scope.definitions[name], f"definition of {name}")
            self.defined[name] = yield from self._formula(source)
            del self.defining[name]
        return self.defined[name]

    def _parameter(self, token: Token, indices: list[int], place: _Place) -> Node:
        value, label = self.scope.parameters[token], str(token)
        for index in indices:
            if not _is_list(value):
                raise place.error(f"{label} is a single number and takes no index", token)
            if not 1 <= index <= len(value):
                message = f"{label}[{index}] is out of range: its indices run from 1 to {len(value)}"
                raise place.error(message, token)
            value, label = value[index - 1], f"{label}[{index}]"
        if _is_list(value):
            raise place.error(f"{label} is a list and needs an index, as in {label}[1]", token)
        if isinstance(value, str):
            return _Builder(Scope(variables=()), self.graph).build(Source(value, f"parameter {label}"))
        node = constants.from_python(value[()] if isinstance(value, np.ndarray) else value, self.graph)
        if node is None:
            raise KantorError(f"parameter {label} must be a finite number, not {value!r}")
        return node

    def _variable(self, token: Token, indices: list[int], place: _Place) -> Node:
        base = str(token)
        name = base + "".join([f"[{index}]" for index in indices])
        if name in self.declared:
            return self.graph.variable(name)
        if base not in self.bases and _function_name(token) in _ARITIES:
            raise place.error(f"'{base}' is a function and needs an argument, as in {base}(x)", token)
        if self.scope.variables is None and "." not in base:
            if min(indices, default=1) < 1:
                raise place.error(f"{name} is out of range: indices start at 1", token)
            if self.shapes.setdefault(base, len(indices)) != len(indices):
                raise place.error(f"'{base}' is used with different numbers of indices", token)
            return self.graph.variable(name)
        family = [known for known in self.scope.variables or () if base_name(known) == base]
        if not family:
            known = [*self.known, *place.indices, "pi", "e"]
            raise place.error(f"unknown name '{base}'{suggestion(base, known)}", token)
        if family == [base]:
            raise place.error(f"'{base}' is a single variable and takes no index", token)
        problem = "is out of range" if indices else "needs an index"
        raise place.error(f"{name} {problem}: the variables are {family[0]} to {family[-1]}", token)


def _function_name(token: Token) -> str:
    name = token.rpartition(".")[2].lower()
    return SPELLINGS.get(name, name)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _first_token(tree: Any) -> Token:
    while not isinstance(tree, Token):
        tree = tree.children[0]
    return tree
