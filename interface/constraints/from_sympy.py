"""SymPy's relations as constraints."""

import sys
from typing import Any

from kantor.compiler.frontend.assumptions import Assumption
from kantor.compiler.frontend.names import Scope
from kantor.compiler.frontend.parse import parse
from kantor.compiler.frontend.relations import caption, related
from kantor.compiler.ir.nodes import Graph, Node
from kantor.compiler.ir.relations import Relation
from kantor.runtime.errors import KantorError
from kantor.sympy_input import translated


def relations(
    given: Any, scope: Scope, graph: Graph, assumptions: dict[str, Assumption], is_equation: bool = False
) -> list[Relation]:
    """What is assumed of its symbols is added to `assumptions`."""
    sympy = sys.modules["sympy"]

    def side(expression: Any) -> tuple[Node, str]:
        text, own = translated(expression, scope)
        for name, assumption in own.assumptions.items():
            assumptions[name] = assumption.joined(assumptions.get(name))
        return parse(text, own, graph, "constraint"), text

    if isinstance(given, sympy.And):
        return [relation for part in given.args for relation in relations(part, scope, graph, assumptions, is_equation)]
    if given is sympy.true or given is sympy.false:
        value = 1 if not given else 0 if is_equation else -1
        return [Relation(graph.number(value), is_equation, f"{given}, as SymPy has decided")]
    if is_equation and isinstance(given, sympy.Expr | sympy.Poly):
        function, text = side(given.as_expr())
        return [Relation(function, True, caption(f"{text} == 0"))]
    if not given.is_Relational or given.rel_op == "!=":
        raise KantorError(
            f"SymPy's {type(given).__name__} is no constraint; write a <= b, a >= b or Eq(a, b), or an And of those"
        )
    (left, first), (right, second) = side(given.lhs), side(given.rhs)
    return [related(left, given.rel_op, right, caption(f"{first} {given.rel_op} {second}"))]
