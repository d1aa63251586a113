"""`kantor plot`, `--plot` and `compare --html`."""

import base64
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

pytest.importorskip("matplotlib")

WAVE = "'sin(3*x) + cos(x)' x=-2..2"
SIGNATURES = {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF"}


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"minimize {WAVE} --plot", "a.png"),
        (f"maximize {WAVE} --method golden --plot", "a.SVG"),
        (f"enclose {WAVE} --form quadratic --plot", "a.pdf"),
        (f"range {WAVE} --plot", "a.svg"),
        ("compare x*y-x x=0..2 y=0..2 --plot", "a.svg"),
    ],
)
def test_the_picture_has_the_format_of_its_name(cli, line, name):
    outcome = cli(f"{line} {name}")
    assert (outcome.status, outcome.err) == (0, "")
    assert Path(name).read_bytes().startswith(SIGNATURES[Path(name).suffix.lower()])


@pytest.mark.parametrize(
    ("words", "status", "label"),
    [
        (f"{WAVE} --forms slope", 0, "enclosures over 6 subintervals"),
        (f"{WAVE} --maximize", 0, "all maximisers"),
        (f"{WAVE} --center x=1 --forms slope", 0, "towards the centre"),
        ("x*y+z x=0..1 y=-1..1 z=0.1", 0, "all minimisers"),
        ("x*y+z x=0..1 y=-1..1 z=0..1", 0, "lower bound"),
        ("x^2-x x=-inf..inf --kind bounds", 0, "lower bound"),
        ("tan(x) x=0..10 --forms quadratic", 0, "[-inf, inf]"),
        ("sqrt(x) x=-2..-1 --forms natural", 0, "[empty]"),
        ("exp(x^2) x=-100..100 --forms natural", 0, "inf]"),
        ("sqrt(x+y) x=-2..-1 y=0..0.5", 3, "defined nowhere"),
        ("1+0*x*y x=0..1 y=0..1", 0, "proven in [1, 1]"),
        ("abs(x) x=-1..2 --kind parabolas", 0, "not smooth"),
        ("x x=0..1 --kind excess --forms natural", 0, "natural (exact)"),
        (r"'x^2 # $\nope{$ <b>' x=0..1 --forms natural", 0, r"$\nope{$ &lt;b&gt;"),
    ],
)
def test_the_kind_fits_the_problem_and_awkward_ones_are_drawn(cli, words, status, label):
    outcome = cli(f"plot {words} -o a.svg")
    assert (outcome.status, outcome.err) == (status, "")
    # matplotlib keeps each label in a comment beside its outline.
    assert label in Path("a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (WAVE, "--output"),
        (f"{WAVE} -o a.gif", ".png, .svg or .pdf"),
        (f"{WAVE} -o nowhere/a.png", "no folder nowhere"),
        (f"{WAVE} -o a.png --pieces 0", "--pieces"),
        (f"{WAVE} -o a.png --forms slop", "did you mean 'slope'"),
        (f"{WAVE} -o a.png --kind excess --method hansen", "no use for 'method'"),
        (f"{WAVE} -o a.png --kind parabolas --method hansen", "'quadratic'"),
        ("x*y x=0..1 y=0..1 -o a.png --kind enclosures", "one variable, not 2"),
        ("x x=0..inf -o a.png", "finite"),
        ("x x=1 -o a.png --kind excess", "nothing to draw"),
    ],
)
def test_a_picture_that_cannot_be_made_says_why(cli, words, cause):
    outcome = cli(f"plot {words}")
    assert outcome.status == 2
    assert cause in outcome.err
    assert not Path("a.png").exists()


def test_without_matplotlib_a_picture_is_refused_before_the_search_and_a_page_has_none(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = cli(f"minimize {WAVE} --plot a.png")
    assert (outcome.status, outcome.out) == (2, "")
    assert "pip install matplotlib" in outcome.err
    assert cli(f"compare {WAVE} --html a.html").status == 0
    assert "pip install matplotlib" in Path("a.html").read_text(encoding="utf-8")


def test_each_problem_gets_its_own_picture_in_the_same_folder(cli):
    entry = 'formula = "x^2"\nvariables = { x = [0, 1] }\n'
    Path("p.toml").write_text(f'[problems."a/b"]\n{entry}[problems.c]\n{entry}')
    written = [found["picture"] for found in cli("plot p.toml --forms natural -o out.svg --json").objects()]
    assert written == sorted(map(str, Path().glob("*.svg"))) == ["out-a%2Fb.svg", "out-c.svg"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_complete_self_contained_and_keeps_text_as_text(cli):
    formula = "3*x^2 - 6*x + 4 # </title></pre><script>é</script> &amp;"
    assert cli(f"compare '{formula}' x=0..2 --forms natural,single --html a.html").status == 0
    page = Page("a.html")
    for part in (formula, "[-8, 16]", "[1, 4]", "(x - 1)^2", "def enclose(", "K-N boundKrawczyk and Neumaier"):
        assert part in page.text
    assert not page.tags & {"script", "link", "iframe"}
    assert [link.partition(",")[0] for link in page.links] == ["data:image/svg+xml;base64"] * 2
    assert all(b"<svg" in base64.b64decode(link.partition(",")[2]) for link in page.links)


def test_the_page_shows_the_stage_of_each_form_that_has_one_on_the_box(cli):
    assert cli("compare x^3-x x=0..0 --forms natural,taylor-model:2 --html a.html").status == 0
    assert cli("show x^3-x x=0..0 --stage taylor-model:2").out.strip() in Page("a.html").text
