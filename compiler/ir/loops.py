"""Sums over rows of data, each of which is one node.

Its arguments are the parts of the term that are the same in every row, and its value holds the rest. So a pass that
knows nothing of loops sees an operation without properties, and can carry no single row's value out of one. A pass
that knows them works on the `opened` term, and has its result `summed` again.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from .nodes import CONSTANT, Graph, Loop, Node, Rows, postorder, substitute, transform
from .op import Op


def _formal(graph: Graph, position: int) -> Node:
    return graph.variable(f"<argument {position}>")


def opened(loop: Node) -> Node:
    """The term of one row."""
    return substitute([loop.value.body], {_formal(loop.graph, k): arg for k, arg in enumerate(loop.args)})[0]


def summed(term: Node, rows: Rows) -> Node:
    graph, order = term.graph, postorder([term])
    if term not in (by_row := depending_on_rows(order)):
        return term if term is graph.zero else graph.make(Op.MUL, graph.number(rows.size), term)
    depth = _depths(order)
    shared = [arg for arg in shared_by_rows(by_row) if arg.kind != CONSTANT or depth[arg]]
    (body,) = _replaced([term], {arg: _formal(graph, k) for k, arg in enumerate(shared)})
    # A node without arguments would pass for a leaf.
    return graph.make(Op.LOOP, *(shared or [graph.zero]), value=Loop(body, rows))


def depending_on_rows(order: Iterable[Node]) -> dict[Node, None]:
    found: dict[Node, None] = {}
    for node in order:
        if node.op == Op.COLUMN or (node.op != Op.OVER_ROWS and not found.keys().isdisjoint(node.args)):
            found[node] = None
    return found


def shared_by_rows(by_row: dict[Node, None]) -> list[Node]:
    """Their arguments that are the same in every row."""
    return list({arg: None for node in by_row for arg in node.args if arg not in by_row})


def for_all_rows(holds: Node, rows: Rows) -> Node:
    """A condition on each row, as one on the loop."""
    if holds not in depending_on_rows(postorder([holds])):
        return holds
    return summed(holds.apply(Op.SUB, 1), rows).apply("is_nonnegative")


def each_loop(roots: Sequence[Node], rule: Callable[[Node, Rows], Node]) -> list[Node]:
    """With each loop replaced by what the rule makes of its term, in which that has been done already."""
    if not (roots and roots[0].graph.has_loops):
        return list(roots)
    return transform(roots, lambda node: rule(opened(node), node.value.rows) if node.op == Op.LOOP else node)


def within_loops(root: Node, rewrite: Callable[[Node], Node]) -> Node:
    """With the formula and each loop's term rewritten, by a pass that does not enter loops."""
    return rewrite(each_loop([root], lambda term, rows: summed(rewrite(term), rows))[0])


def unfolded(roots: Sequence[Node]) -> list[Node]:
    """With each loop as an operation on its term. That is for reading and counting, and cannot be evaluated."""
    return each_loop(roots, lambda term, rows: term.graph.make(Op.OVER_ROWS, term, value=rows))


def size_with_rows(root: Node) -> int:
    """The nodes, with those of a loop's body counted once for each row."""
    order = postorder([root])
    loops: list[Loop] = [node.value for node in order if node.op == Op.LOOP] if root.graph.has_loops else []
    return len(order) + sum(rows.size * len(postorder([body])) for body, rows in loops)


class Sweep(NamedTuple):
    """One pass over the rows, which evaluates several loops."""

    size: int
    terms: list[Node]
    sums: list[Node]
    """The inputs that stand for their sums."""


def swept(roots: Sequence[Node]) -> tuple[list[Sweep], list[Node]]:
    """The passes over rows, each after those that it needs, and the roots. None of their nodes is a loop."""
    if not (roots and roots[0].graph.has_loops):
        return [], list(roots)
    order = postorder(roots)
    depth, alike = _depths(order), dict[tuple[int, int], list[Node]]()
    for node in order:
        if node.op == Op.LOOP:
            alike.setdefault((depth[node], node.value.rows.size), []).append(node)
    sweeps, standing_in = [], dict[Node, Node]()
    for (_, size), loops in sorted(alike.items()):
        sums = [roots[0].graph.input(f"sum{len(standing_in) + k + 1}") for k in range(len(loops))]
        sweeps.append(Sweep(size, _replaced(map(opened, loops), standing_in), sums))
        standing_in.update(zip(loops, sums, strict=True))
    return sweeps, _replaced(roots, standing_in)


def _replaced(roots: Iterable[Node], images: dict[Node, Node]) -> list[Node]:
    """As `substitute`, but constants are entered too."""
    roots, image = list(roots), dict(images)
    for node in postorder(roots, images):
        image[node] = node.with_args([image[arg] for arg in node.args])
    return [image[root] for root in roots]


def _depths(order: Iterable[Node]) -> dict[Node, int]:
    """How many passes over rows must be made, one after another, before each node is known."""
    found: dict[Node, int] = {}
    for node in order:
        found[node] = max([found[arg] for arg in node.args], default=0) + (node.op == Op.LOOP)
    return found
