"""Our parser beside lark's own, on sound texts and on damaged ones."""

import random
import re
import subprocess
import sys

import lark
import pytest

from kantor.grammar.parser import END, UNKNOWN, Parser, Unexpected
from kantor.grammar.tables import tables_of, text_of
from kantor.grammar.trees import Tree
from kantor.runtime.cache import cached
from support.paths import ROOT

FORMULAS = [
    "a = 2; if = 3; -x^2**y + sum(x[i][j]/|y - 1.e3| for i in 1..n for j in i..2) # a remark\n * √z²",
    "= x if not x < 1 <= y and (y > 2 or not z ≥ 0) else np.max(x, +y, pi()) .* not - else",
]
TEXTS = {
    "formula": FORMULAS,
    "constraint": [*FORMULAS, "t = x*y; 0 <= t + x[i] == 1 for i in 1..3", "x = y"],
    "minibex": [
        (ROOT / "examples/depot.mbx").read_text(encoding="utf-8"),
        "CONSTANTS *a[2] = (1; 2); function f(u) v = u'; Return <v, 1>; END variables x[2] in [0, oo], y;\n"
        "minimize sum(i = 1:2, x(i)^2) /* */; constraints for i = 1:2; x(:) >= -a/y; end; y in [0, 1] end // ",
    ],
    "fpcore": [(ROOT / "examples/study.fpcore").read_text(encoding="utf-8"), '(a [b "c\\" )"] #t) ; (\n[]'],
}


def damaged(rng, text):
    parts = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2])):
        start, other = rng.randrange(len(parts)), rng.choice([*parts, "$", '"'])
        parts[start : start + rng.choice([0, 1, 1, 2, 3, 500])] = rng.choice([[], [other], [" ", other, " "]]) or [""]
    return "".join(parts)


def ours(parser, text):
    def plain(tree):
        if isinstance(tree, Tree):
            return tree.data, list(map(plain, tree.children))
        return tree.type, tree.value, tree.start, tree.end

    try:
        return plain(parser.tree(text))
    except Unexpected as error:
        return error.token.type, error.token.start, None if error.token.type == UNKNOWN else error.expected - {END}


def larks(parser, text):
    def plain(tree):
        if isinstance(tree, lark.Tree):
            return tree.data, list(map(plain, tree.children))
        return tree.type, tree.value, tree.start_pos, tree.end_pos

    try:
        return plain(parser.parse(text))
    except lark.UnexpectedCharacters as error:
        return UNKNOWN, error.pos_in_stream, None
    except lark.UnexpectedToken as error:
        token = error.token
        return token.type, (token.end_pos or 0) if token.type == END else token.start_pos, error.accepts - {END}


@pytest.mark.parametrize("grammar", TEXTS)
def test_trees_and_errors_are_those_of_lark(grammar):
    parser, rng = Parser(tables_of(grammar, cached)), random.Random(grammar)
    oracle = lark.Lark(text_of(f"{grammar}.lark"), parser="lalr", lexer="basic", maybe_placeholders=False)
    texts = [*TEXTS[grammar], "", " ", *(damaged(rng, rng.choice(TEXTS[grammar])) for _ in range(400))]
    found = [ours(parser, text) for text in texts]
    for text, own in zip(texts, found, strict=True):
        assert own == larks(oracle, text), text
    assert found[0][0] == "start"
    assert {"start", END, UNKNOWN} < {own[0] for own in found}


def test_subtrees_come_from_the_left_and_before_their_parents():
    tree = Parser(tables_of("formula", cached)).tree("-a*2 + |b|")
    assert [part.data for part in tree.subtrees()] == ["name", "neg", "number", "mul", "name", "abs", "add", "start"]


def test_cached_tables_need_no_lark():
    tables_of("formula", cached)
    script = "import sys, kantor; kantor.compile('x + 1'); print('lark' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120) == "False\n"
