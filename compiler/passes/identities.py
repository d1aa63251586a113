"""Identities between functions that let a variable occur less often. Each maps polynomial to polynomial."""

import math
from collections.abc import Mapping
from fractions import Fraction

from kantor.compiler.constants import enclosure, folded, integer_power
from kantor.compiler.dag import CONSTANT, VARYING, Node, Rational

from . import polynomial as poly
from .polynomial import Monomial, Polynomial

_LARGEST_POWER = 16
_LOGARITHM_BASES = {"log": None, "log2": 2, "log10": 10}


def alternatives(terms: Polynomial, contents: Mapping[Node, Polynomial]) -> list[Polynomial]:
    """Polynomials that equal `terms` wherever it is defined, and differ from it."""
    atoms = [node for node in poly.atoms_of(terms) if node.kind == VARYING]
    images = _common_exponentials(atoms, contents) | _roots(terms, atoms)
    found = [poly.replaced(terms, images)] if images else []
    for sine in atoms:
        if sine.op == "sin" and (cosine := sine.args[0].apply("cos")) in atoms:
            found += [
                _phase_shift(_double_angle(terms, sine, cosine), sine, cosine),
                _pythagoras(terms, cosine, sine),
                _pythagoras(terms, sine, cosine),
            ]
    return [other for other in found if other != terms]


def _common_exponentials(atoms: list[Node], contents: Mapping[Node, Polynomial]) -> dict[Node, tuple[Node, Fraction]]:
    """exp(k g) = exp(g)^k."""
    families: dict[Monomial, dict[Node, Rational]] = {}
    for node in atoms:
        if node.op == "exp" and len(argument := contents.get(node.args[0], poly.atom(node.args[0]))) == 1:
            ((monomial, rate),) = argument.items()
            families.setdefault(monomial, {})[node] = rate
    images: dict[Node, tuple[Node, Fraction]] = {}
    for monomial, family in families.items():
        rates = family.values()
        unit = Fraction(math.gcd(*(r.numerator for r in rates)), math.lcm(*(r.denominator for r in rates)))
        unit = -unit if max(rates) < 0 else unit
        if len(family) > 1 and max(abs(rate / unit) for rate in rates) <= _LARGEST_POWER:
            base = poly.term_node(monomial, atoms[0].graph.number(unit)).apply("exp")
            images |= {node: (base, rate / unit) for node, rate in family.items()}
    return images


def _roots(terms: Polynomial, atoms: list[Node]) -> dict[Node, tuple[Node, Fraction]]:
    """g = sqrt(g)^2 wherever the root is defined, and g^2 = abs(g)^2."""
    images = {}
    for node in atoms:
        if node.op in ("sqrt", "abs") and (inner := node.args[0]) in atoms:
            if node.op == "sqrt":
                images[inner] = node, Fraction(2)
            elif all(power % 2 == 0 for power in poly.by_power(terms, inner)):
                images[inner] = node, Fraction(1)
    return images


def _double_angle(terms: Polynomial, sine: Node, cosine: Node) -> Polynomial:
    """sin g cos g = sin(2g)/2."""
    total: Polynomial = {}
    for monomial, value in terms.items():
        powers = dict(monomial)
        if 0 < (n := powers.get(sine, 0)) <= _LARGEST_POWER and powers.get(cosine) == n:
            change = (sine, -1), (cosine, -1), ((2 * sine.args[0]).apply("sin"), 1)
            monomial, value = poly.monomial_product(monomial, change, n), Fraction(value, 2**n)
        poly.accumulate(total, {monomial: value})
    return total


def _phase_shift(terms: Polynomial, sine: Node, cosine: Node) -> Polynomial:
    """a sin g + b cos g = sqrt(a^2 + b^2) sin(g + atan2(b, a)), for constants that are not both 0."""
    weights: dict[Monomial, dict[Node, Polynomial]] = {}
    for monomial, value in terms.items():
        waves = [item for item in monomial if item[0] in (sine, cosine)]
        if len(waves) == 1 and waves[0][1] == 1:
            constant = tuple(item for item in monomial if item[0].kind == CONSTANT)
            shared = tuple(item for item in monomial if item[0].kind != CONSTANT and item not in waves)
            weights.setdefault(shared, {}).setdefault(waves[0][0], {})[constant] = value
    total, graph = dict(terms), sine.graph
    for shared, pair in weights.items():
        if len(pair) == 2:
            a, b = (graph.total(poly.term_nodes(pair[wave], graph)) for wave in (sine, cosine))
            size = folded("sqrt", integer_power(a, 2) + integer_power(b, 2))
            if enclosure(size).lo > 0:
                for wave, weight in pair.items():
                    poly.accumulate(total, poly.shifted(poly.shifted(weight, shared), ((wave, 1),)), -1)
                shifted = (sine.args[0] + b.apply("atan2", a)).apply("sin")
                poly.accumulate(total, poly.product({shared: 1}, poly.product(poly.atom(size), poly.atom(shifted))))
    return total


def _pythagoras(terms: Polynomial, removed: Node, kept: Node) -> Polynomial:
    """removed^2 = 1 - kept^2, where `removed` occurs only squared."""
    powers = poly.by_power(terms, removed)
    if not set(powers) <= {0, 2}:
        return terms
    return poly.accumulate(dict(powers.get(0, {})), poly.product(powers[2], {(): 1, ((kept, 2),): -1}))


def with_xlogx(terms: Polynomial, contents: Mapping[Node, Polynomial]) -> Polynomial:
    """With g log(c g) as one operation, which unlike the product is bounded near 0."""
    total: Polynomial = {}
    for monomial, value in terms.items():
        term = {monomial: value}
        for node, power in monomial:
            if node.op in _LOGARITHM_BASES and node.kind == VARYING and power == 1:
                (argument,) = node.args
                inner = contents.get(argument, {})
                inner = inner if len(inner) == 1 else poly.atom(argument)
                (factors,) = inner
                powers = dict(monomial)
                if factors and all(0 < n <= powers.get(x, 0) for x, n in factors):
                    term = poly.product(poly.shifted(term, ((node, -1),)), poly.term_power(inner, -1))
                    term = poly.shifted(term, ((argument.apply("xlogx"), 1),))
                    if base := _LOGARITHM_BASES[node.op]:
                        term = poly.shifted(term, ((node.graph.number(base).apply("log"), -1),))
                    break
        poly.accumulate(total, term)
    return total
