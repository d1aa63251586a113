"""The IR: immutable nodes, interned in a graph so that equal subexpressions are one node."""

import gc
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias, TypeVar

from kantor.runtime.stopping import may_stop

from .op import Op

Rational: TypeAlias = int | Fraction
Operand: TypeAlias = "Node | Rational"
_Made = TypeVar("_Made")

CONSTANT, POINT, VARYING = range(3)
"""What a node depends on: nothing, only inputs such as a centre or a row of data, or variables."""
_SPECIAL = {Op.VARIABLE: VARYING, Op.INPUT: POINT, Op.COLUMN: POINT} | dict.fromkeys(
    [Op.PIECE, Op.LOOP, Op.OVER_ROWS], CONSTANT
)
"""The operations about which more is to be noted than their arguments tell, with the least kind of each."""

EXACT_BITS = 8192
"""Constants fold exactly while they stay this short. Longer ones are left to interval arithmetic."""

AGE = attrgetter("index")
"""A sort key that puts arguments before their users."""


class Node:
    """`op` applied to `args`. `value` is a number's rational, a leaf's name, an order, a mark, a column or a loop.

    The operators simplify as they build (0*a is 0), which suits derivatives but can enlarge a domain.
    `Graph.make` builds exactly what it is given.
    """

    __slots__ = ("args", "by_row", "graph", "index", "kind", "op", "value")

    graph: "Graph"
    op: str
    args: tuple["Node", ...]
    value: Any
    index: int
    kind: int
    by_row: bool
    """Whether it differs between the rows of a loop."""

    def __lt__(self, other: "Node") -> bool:
        return self.index < other.index

    def __repr__(self) -> str:
        return f"<{self.op} #{self.index}{'' if self.value is None else f' {self.value}'}>"

    def apply(self, op: str, *others: Operand) -> "Node":
        if len(others) == 1 and type(others[0]) is Node:
            return self.graph.make(op, self, others[0])
        return self.graph.make(op, self, *map(self.graph.operand, others)) if others else self.graph.make(op, self)

    def with_args(self, args: Iterable["Node"]) -> "Node":
        args = tuple(args)
        return self if args == self.args else self.graph.make(self.op, *args, value=self.value)

    def __neg__(self) -> "Node":
        return self.args[0] if self.op == Op.NEG else self * -1

    def __add__(self, other: Operand) -> "Node":
        graph = self.graph
        a, b = self, graph.operand(other)
        if a is graph.zero or b is graph.zero:
            return b if a is graph.zero else a
        if a.op == b.op == Op.NUMBER and is_short(a.value, b.value):
            return graph.number(a.value + b.value)
        if a.op in Op.SUMS and b.op == (last := a.args[1]).op == Op.NUMBER and is_short(last.value, b.value):
            return a.args[0]._plus(graph.number(b.value + (last.value if a.op == Op.ADD else -last.value)))
        return a._plus(b)

    def _plus(self, b: "Node") -> "Node":
        graph, a = self.graph, self
        if b is graph.zero:
            return a
        if _is_negated(b):
            return graph.make("sub", a, -b)
        return graph.make("sub", b, a.args[0]) if a.op == Op.NEG else graph.make("add", a, b)

    def __sub__(self, other: Operand) -> "Node":
        b = self.graph.operand(other)
        if b.op == Op.NUMBER or _is_negated(b) or self is self.graph.zero:
            return self + -b
        return self.graph.make("sub", self, b)

    def __mul__(self, other: Operand) -> "Node":
        graph, b = self.graph, other if isinstance(other, Node) else self.graph.number(other)
        if self is graph.one or b is graph.one:
            return b if self is graph.one else self
        if self is graph.zero or b is graph.zero:
            return graph.zero
        (p, first), (q, second) = _coefficient(self), _coefficient(b)
        if (first is self and second is b) or not is_short(p, q):
            return graph.make("mul", self, b)
        factor = q if p == 1 else p if q == 1 else p * q
        rest = first or second
        if factor == 0 or rest is None:
            return graph.number(factor)
        if first and second:
            rest = graph.make("mul", first, second)
        if factor == 1 or factor == -1:
            return rest if factor == 1 else graph.make("neg", rest)
        return graph.make("mul", graph.number(factor), rest)

    def __truediv__(self, other: Operand) -> "Node":
        b = self.graph.operand(other)
        if b.op == Op.NUMBER and b.value:
            return self * Fraction(1, b.value)
        if _is_negated(self):
            return -self.graph.make("div", -self, b)
        return self if self is self.graph.zero else self.graph.make("div", self, b)

    def __pow__(self, n: int) -> "Node":
        return self.graph.one if n == 0 else self if n == 1 else self.graph.make("pown", self, value=n)

    def __radd__(self, other: Rational) -> "Node":
        return self.graph.number(other) + self

    def __rsub__(self, other: Rational) -> "Node":
        return self.graph.number(other) - self

    def __rmul__(self, other: Rational) -> "Node":
        return self * other

    def __rtruediv__(self, other: Rational) -> "Node":
        return self.graph.number(other) / self


class Rows(NamedTuple):
    size: int
    header: str
    """As it follows the word `for`."""


class Loop(NamedTuple):
    """The value of a sum over rows; see `loops`."""

    body: Node
    shared: tuple[Node, ...]
    """The nodes of the body for which the loop's arguments stand."""
    rows: Rows


def _coefficient(node: Node) -> tuple[Rational, Node | None]:
    """The node as a number times the rest."""
    if node.op == Op.NUMBER:
        return node.value, None
    if node.op == Op.NEG:
        return -1, node.args[0]
    if node.op == Op.MUL and node.args[0].op == Op.NUMBER:
        return node.args[0].value, node.args[1]
    return 1, node


def _is_negated(node: Node) -> bool:
    factor = _coefficient(node)[0]
    return factor.numerator < 0 and is_short(factor)


def bits(value: Rational) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def is_short(a: Rational, b: Rational = 0) -> bool:
    (p, q), (r, s) = a.as_integer_ratio(), b.as_integer_ratio()
    return p.bit_length() + q.bit_length() + (r and r.bit_length() + s.bit_length()) <= EXACT_BITS


class Graph:
    """Owns nodes. A node's index is its age, so arguments come before their users."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._interned: defaultdict[str, dict[Hashable, Node]] = defaultdict(dict)
        self.has_pieces = self.has_loops = False
        self._kept: dict[Hashable, Any] = {}
        self.enclosures: dict[Node, Any] = {}
        """Of the constants that have been enclosed so far."""
        self.zero, self.one = self.number(0), self.number(1)
        self.entire = self.make("entire")
        self.last_walk = [self.zero]

    def __len__(self) -> int:
        return len(self.nodes)

    def make(self, op: str, *args: Node, value: Any = None) -> Node:
        key = args if value is None else (args, value)
        return self._interned[op].get(key) or self._new(key, op, args, value)

    def number(self, value: Rational) -> Node:
        key = value.as_integer_ratio()  # hashes much faster than a Fraction
        return self._interned[Op.NUMBER].get(key) or self._new(key, Op.NUMBER, (), key[0] if key[1] == 1 else value)

    def _new(self, key: Hashable, op: str, args: tuple[Node, ...], value: Any) -> Node:
        node, nodes, kind, by_row = Node(), self.nodes, CONSTANT, False
        for arg in args:
            if arg.kind > kind:
                kind = arg.kind
            if arg.by_row:
                by_row = True
        if op in _SPECIAL:
            kind, by_row = max(kind, _SPECIAL[op]), op == Op.COLUMN or (by_row and op == Op.PIECE)
            self.has_pieces |= op == Op.PIECE
            self.has_loops |= op == Op.LOOP
        node.graph, node.op, node.args = self, op, args
        node.value, node.kind, node.by_row = value, kind, by_row
        node.index = index = len(nodes)
        nodes.append(node)
        if nodes[index] is not node:  # Another thread has come between.
            node.index = nodes.index(node)
        self._interned[op][key] = node
        return node

    def variable(self, name: str) -> Node:
        return self.make("variable", value=name)

    def input(self, name: str) -> Node:
        """A leaf that is given with each box but is not differentiated: a centre, or a level."""
        return self.make("input", value=name)

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """What several kernels share."""
        if key not in self._kept:
            self._kept[key] = make()
        made: _Made = self._kept[key]
        return made

    def operand(self, value: Operand) -> Node:
        return value if isinstance(value, Node) else self.number(value)

    def total(self, terms: Iterable[Node]) -> Node:
        return sum(terms, self.zero)


@contextmanager
def uncollected() -> Iterator[None]:
    """Nodes stay in use, so while many are made the cycle collector would only search them again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


class _Constants:
    def __contains__(self, node: object) -> bool:
        return isinstance(node, Node) and node.kind == CONSTANT


CONSTANTS = _Constants()
"""For a `postorder` that leaves them out."""


def postorder(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """The nodes under `roots`, each after its arguments, without entering the `known` ones."""
    may_stop()  # Every pass begins here, and none keeps anything before its end.
    if known != () or not isinstance(roots, list) or len(roots) != 1:
        return _walked(roots, known)
    # Most passes start from the root of the one before.
    graph: Graph = roots[0].graph
    if (order := graph.last_walk)[-1] is not roots[0]:
        order = graph.last_walk = _walked(roots, known)
    return order.copy()


def _walked(roots: Iterable[Node], known: Container[Node]) -> list[Node]:
    order: list[Node] = []
    seen: set[Node] = set()
    path: list[tuple[Node, Iterator[Node]]] = []
    left = iter(roots)
    while True:
        for node in left:
            if node not in seen and node not in known:
                seen.add(node)
                if node.args:
                    path.append((node, left))
                    left = iter(node.args)
                    break
                order.append(node)
        else:
            if not path:
                return order
            node, left = path.pop()
            order.append(node)


def needed_by(root: Node) -> list[Node]:
    """As `postorder`, but only the nodes that must have a value wherever the root has, and outside loops."""
    if not (root.graph.has_pieces or root.graph.has_loops):
        return postorder([root])
    seen, stack = set(), [root]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            # A loop's argument may serve only in the side of a piece.
            stack += node.args[:1] if node.op == Op.PIECE else () if node.op == Op.LOOP else node.args
    return sorted(seen, key=AGE)


def use_counts(order: Iterable[Node], roots: Iterable[Node] = ()) -> Counter[Node]:
    uses = Counter([arg for node in order for arg in node.args])
    uses.update(roots)
    return uses


def substitute(roots: Iterable[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    roots, image = list(roots), dict(replacements)
    if not image:
        return roots
    # Order of age serves as well as `postorder` here, and is much quicker to find.
    seen, stack = set(image), roots.copy()
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if node.kind:
                stack += node.args
    for node in sorted(seen.difference(image), key=AGE):
        image[node] = node.with_args([image[arg] for arg in node.args]) if node.kind else node
    return [image[root] for root in roots]


def transform(roots: Iterable[Node], rule: Callable[[Node], Node]) -> list[Node]:
    """Apply `rule` from the leaves up, to each node with its arguments already transformed."""
    roots = list(roots)
    image: dict[Node, Node] = {}
    for node in postorder(roots):
        image[node] = rule(node.with_args([image[arg] for arg in node.args]))
    return [image[root] for root in roots]


def variables_of(*roots: Node) -> list[Node]:
    """In order of first appearance."""
    return [node for node in postorder(roots) if node.op == Op.VARIABLE]


Flat: TypeAlias = list[tuple[str, tuple[int, ...], Any]]


def flatten(root: Node, given: Sequence[Node] = ()) -> Flat:
    """The DAG as plain rows, the root last: the same for equal formulas, whatever their graphs.

    The places count the `given` nodes first, which have no rows.
    """
    order = postorder([root], set(given))
    place = {node: k for k, node in enumerate([*given, *order])}
    return [(node.op, tuple(place[arg] for arg in node.args), _flat_value(node)) for node in order]


def _flat_value(node: Node) -> Any:
    return (flatten(node.value.body, node.value.shared), *node.value.rows) if node.op == Op.LOOP else node.value


def unflatten(rows: Flat, graph: Graph, given: Sequence[Node] = ()) -> Node:
    nodes = list(given)
    for op, places, value in rows:
        args = tuple(nodes[k] for k in places)
        if op == Op.LOOP:
            value = Loop(unflatten(value[0], graph, args), args, Rows(*value[1:]))
        nodes.append(graph.number(value) if op == Op.NUMBER else graph.make(op, *args, value=value))
    return nodes[-1]
