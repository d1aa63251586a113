"""The forms whose cost can be chosen, each cut to what `best` can afford."""

from collections.abc import Iterator, Sequence
from functools import reduce

from kantor.compiler.ir.nodes import Node, postorder, substitute
from kantor.compiler.ir.op import Op
from kantor.compiler.passes.bounding.affine import affine_forms
from kantor.compiler.passes.bounding.polynomial_parts import PolynomialParts, is_polynomial
from kantor.compiler.passes.bounding.taylor import TaylorModels
from kantor.compiler.passes.bounding.walk import opened
from kantor.compiler.passes.occurrences import Census
from kantor.compiler.passes.sparse import carried_entries

from . import bernstein, monotonic, taylor_model
from .form import Form, unproven
from .formula import Formula, meet

_SHARE, _MOST_OPERATIONS = 1.2, 4_000
"""What they may add together, as a multiple of the size of the other forms and at most."""
_FOR_LOW_DEGREES = 10_000
"""For polynomials at most quadratic in each of many variables, on which the centred forms are at their worst."""
_LOWEST_DEGREE, _ROUNDS = 3, 3


def affordable_forms(f: Formula, others: Sequence[Node]) -> dict[str, Form]:
    """In the order in which they repay their cost, for as long as the allowance lasts."""
    if Census().is_single(f.single) and all(node.op != Op.WHEN for node in postorder([f.single])):
        return {}
    return dict(_Allowance(f, others).forms())


def _given(node: Node) -> Form:
    return Form(lambda *_: node, exact=unproven)


class _Allowance:
    def __init__(self, f: Formula, others: Sequence[Node]) -> None:
        self.f, self.made = f, set(postorder(others))
        self.left = min(_SHARE * len(self.made), _MOST_OPERATIONS)

    def _spend(self, node: Node) -> None:
        self.made.update(new := postorder([node], self.made))
        self.left -= len(new)

    def forms(self) -> Iterator[tuple[str, Form]]:
        f = self.f
        parts = PolynomialParts([f.tree], self.left, for_low_degrees=_FOR_LOW_DEGREES)
        if parts.parts:
            self._spend(parts.range(f.tree))
            yield "bernstein", bernstein.with_parts(lambda _: parts)
        if not parts.too_large and all(node.op == Op.VARIABLE or is_polynomial(node) for node in opened([f.tree])):
            # The formula is a polynomial, and its models would say the same again.
            return

        if 3 * carried_entries([f.tree]) <= self.left:
            self._spend(line := affine_forms([f.root])[0].range)
            yield "affine", _given(line)

        # The bicentered forms have done the first round already.
        rounds = min(_ROUNDS, len(f.variables))
        if rounds > 1 and 2 * (rounds - 1) * len(postorder(f.mean_slopes)) <= self.left:
            boxes = [monotonic.narrowed(f, f.mean_slopes, sign, rounds)[-1] for sign in monotonic.SIGNS]
            ends = (reduce(meet, substitute([f.root, f.single], box)) for box in boxes)
            self._spend(
                bound := monotonic.between([sign * end for sign, end in zip(monotonic.SIGNS, ends, strict=True)])
            )
            yield "monotonic", Form(lambda *_: bound, exact=lambda f, evaluate: monotonic.exactness(f, boxes, evaluate))

        if (degree := taylor_model.degree_within(f, self.left * 2 / 3)) >= _LOWEST_DEGREE:
            models = TaylorModels(f.tree, degree)
            self._spend(models.model.range)
            yield "taylor-model", _given(models.enclosure(self.left))
