"""Finding the sum that a formula is, and the shapes that its terms share."""

from collections.abc import Hashable, Iterator, Sequence

from kantor.compiler.dag import CONSTANT, VARYING, Node, postorder
from kantor.compiler.functions import OPERATIONS


def inner_nodes(root: Node) -> Iterator[Node]:
    """The root, then each node of which the one before is an analytic function of one argument."""
    while True:
        yield root
        varying = [arg for arg in root.args if arg.kind == VARYING]
        if len(varying) != 1 or root.op not in OPERATIONS or not OPERATIONS[root.op].never_flat:
            return
        (root,) = varying


def weighted_terms(root: Node, sign: int) -> tuple[list[Node], Node]:
    """Varying terms and a constant that add up to sign * root. Constant factors are multiplied in."""
    graph = root.graph
    weights, terms, constant = {root: graph.number(sign)}, [], graph.zero
    for node in reversed(postorder([root])):
        if node not in weights:
            continue
        weight = weights[node]
        if node.kind == CONSTANT:
            constant += weight * node
        elif shares := _shares(node, weight):
            for arg, share in shares:
                weights[arg] = weights[arg] + share if arg in weights else share
        else:
            # A weight of 0 stays, since the term may limit the domain.
            terms.append(node if weight is graph.one else graph.make("mul", weight, node))
    return terms[::-1], constant


def _shares(node: Node, weight: Node) -> list[tuple[Node, Node]]:
    """The node's arguments with their weights, if it is linear in them."""
    first, last = (node.args[0], node.args[-1]) if node.args else (node, node)
    match node.op:
        case "add" | "sub":
            return [(first, weight), (last, weight if node.op == "add" else -weight)]
        case "neg":
            return [(first, -weight)]
        case "mul" if CONSTANT in (first.kind, last.kind):
            return [(last, weight * first)] if first.kind == CONSTANT else [(first, weight * last)]
        case "div" if last.kind == CONSTANT:
            return [(first, weight / last)]
    return []


def shape(root: Node, variables: Sequence[Node]) -> tuple[Hashable, list[Node]]:
    """What is left of a formula without its constants and its variables' names; and those constants."""
    place = {x: k for k, x in enumerate(variables)}
    rows, constants = [], []
    for node in postorder([root], _Constants()):
        if node.args:
            constants += [arg for arg in node.args if arg.kind == CONSTANT]
            rows.append((node.op, node.value, *[place.get(arg) for arg in node.args]))
            place[node] = len(place)
    return (len(variables), place.get(root), tuple(rows)), constants


def refilled(root: Node, constants: Sequence[Node]) -> Node:
    """The formula with other nodes for its constants, in the order that `shape` lists them."""
    following = iter(constants)
    image: dict[Node, Node] = {}
    for node in postorder([root], _Constants()):
        image[node] = node.with_args([next(following) if arg.kind == CONSTANT else image[arg] for arg in node.args])
    return image.get(root, root)


class _Constants:
    def __contains__(self, node: object) -> bool:
        return isinstance(node, Node) and node.kind == CONSTANT
