"""Sums over rows of data, each of which is one node.

Its arguments are the parts of the term that are the same in every row, and its value holds the rest. So a pass that
knows nothing of loops sees an operation without properties, and can carry no single row's value out of one. A pass
that knows them works on the `opened` term, and has its result `summed` again.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from .nodes import Loop, Node, Rows, postorder, transform
from .op import Op


class _Shared:
    def __contains__(self, node: object) -> bool:
        return isinstance(node, Node) and not node.by_row


def of_one_row(terms: Iterable[Node]) -> list[Node]:
    """As `postorder`, but only the nodes that differ between rows."""
    return postorder(terms, _Shared())


def shared_by_rows(terms: Iterable[Node]) -> list[Node]:
    """The arguments of those nodes that do not, other than plain constants."""
    return list(
        {arg: None for node in of_one_row(terms) for arg in node.args if not arg.by_row and (arg.args or arg.kind)}
    )


def opened(loop: Node) -> Node:
    """The term of one row."""
    value: Loop = loop.value
    images = dict(zip(value.shared, loop.args, strict=True))
    return value.body if value.shared == loop.args else _replaced([value.body], images)[0]


def summed(term: Node, rows: Rows) -> Node:
    graph = term.graph
    if not term.by_row:
        return term if term is graph.zero else graph.make(Op.MUL, graph.number(rows.size), term)
    # A node without arguments would pass for a leaf.
    shared = tuple(shared_by_rows([term])) or (graph.zero,)
    return graph.make(Op.LOOP, *shared, value=Loop(term, shared, rows))


def for_all_rows(holds: Node, rows: Rows) -> Node:
    """A condition on each row, as one on the loop."""
    return summed(holds.apply(Op.SUB, 1), rows).apply("is_nonnegative") if holds.by_row else holds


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
    return len(order) + sum(rows.size * len(of_one_row([body])) for body, _, rows in loops)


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
