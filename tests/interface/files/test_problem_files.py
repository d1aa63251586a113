import codecs
import io
import math
import re
from fractions import Fraction

import pytest

import kantor
from kantor.compiler.ir.nodes import flatten
from kantor.files import is_problem_file, load_each
from support.paths import ROOT

TOML = """\
# Größe
minimize = "sum((x[i] - a[i])^2 for i in 1..2) + s×r² + m[2][1]"

[variables]
t = [-inf, "2*pi*s"]
x = { size = 2, bounds = [-0.1, 5] }

[parameters]
a = [0.1, 1e-3]
s = 2
m = [[1, 2], [0.100000000000000006, 4]]

[definitions]
r = "y + t"
y = "sin(t)"

[solver]
atol = 1e-8
max_evals = 1e6
method = "auto"
"""
JSON = """{"minimize": "sum((x[i] - a[i])^2 for i in 1..2) + s×r² + m[2][1]",
"variables": {"t": [-Infinity, "2*pi*s"], "x": {"size": 2, "bounds": [-0.1, 5]}},
"parameters": {"a": [0.1, "1e-3"], "s": 2, "m": [[1, 2], [0.100000000000000006, 4]]},
"definitions": {"r": "y + t", "y": "sin(t)"}, "solver": {"atol": 1e-8, "max_evals": 1000000, "method": "auto"}}
"""
YAML = """\
minimize: |
  sum((x[i] - a[i])^2 for i in 1..2)  # the distance
  + s×r² + m[2][1]
variables:
  t: [-.inf, 2*pi*s]
  x: {size: &two 2, bounds: [-0.1, 5]}
parameters:
  <<: {a: [0.1, 1e-3], s: 7}
  s: *two
  m: [[1, 2], [0.100000000000000006, 4]]
definitions: {r: y + t, y: sin(t)}
solver: {atol: 1e-8, max_evals: 1e6, method: auto}
"""
TEXTS = {"p.toml": TOML, "p.json": JSON, "p.yaml": YAML}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="p.toml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def dag(function):
    return flatten(function._formula.root)


def assert_is_the_problem(problems):
    (problem,) = problems
    expected = kantor.compile("(x[1] - 0.1)^2 + (x[2] - 0.001)^2 + 2*(sin(t) + t)^2 + 0.100000000000000006")
    assert dag(problem.function) == dag(expected)
    side = (Fraction(-1, 10), 5)
    assert problem.box == {"t": (-math.inf, "2*pi*2"), "x[1]": side, "x[2]": side}
    assert (problem.goal, problem.function.variables) == ("minimize", ("t", "x[1]", "x[2]"))
    assert problem.solver == {"atol": 1e-8, "max_evals": 10**6, "method": "auto"}
    assert [type(value) for value in problem.solver.values()] == [float, int, str]


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        *(lambda text, e=e: text.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: re.sub("minimize|variables|size|solver|atol", lambda key: key[0].upper(), text).encode(),
        lambda text: text.replace("max_evals", "Max-Evals").replace("minimize", "minimise").encode(),
    ],
)
def test_every_format_however_it_is_saved(saved, name, encode):
    assert_is_the_problem(kantor.load(saved(encode(TEXTS[name]), name)))


@pytest.mark.parametrize("name", TEXTS)
def test_standard_input_and_unknown_suffixes(saved, monkeypatch, name):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXTS[name].encode("utf-16"))))
    assert_is_the_problem(load_each("-"))
    assert_is_the_problem(kantor.load(saved(TEXTS[name], "p.txt")))


def test_minibex_on_standard_input_with_a_constant_set(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("// c\nConstants n = 1; Variables x[n] in [0, 1]; minimize x(n);"))
    (problem,) = load_each("-", {"n": "2"})
    assert problem.function.variables == ("x[1]", "x[2]")


@pytest.mark.parametrize(("name", "code_page"), [("скорость", "cp1251"), ("ταχύτητά", "cp1253"), ("höhe", "cp1252")])
def test_names_in_a_legacy_code_page(saved, name, code_page):
    (problem,) = kantor.load(saved(f"minimize: {name}\nvariables: {{{name}: [0, 1]}}".encode(code_page), "p.yml"))
    assert problem.function.variables == (name,)


def test_decomposed_accents(saved):
    (problem,) = kantor.load(saved("minimize: ho\u0308he\nvariables: {höhe: [0, 1]}", "p.yml"))
    assert problem.function.variables == ("höhe",)


def test_a_code_page_in_doubt_must_be_declared(saved):
    text = "minimize: α\nvariables: {α: [0, 1]}"
    with pytest.raises(kantor.KantorError, match="code page is unclear"):
        kantor.load(saved(text.encode("cp1253"), "p.yml"))
    assert list(kantor.load(saved(f"# coding: cp1253\n{text}".encode("cp1253"), "p.yml"))[0].box) == ["α"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[variables]", "[variabels]", "line 4: variabels: unknown key; did you mean 'variables'?"),
        ("atol", "atoll", "line 18: solver.atoll: unknown key; did you mean 'atol'?"),
        ("size", "sise", "line 6: variables.x.sise: unknown key"),
        ("s = 2", "s = 2\ns = 3", "line 11, column 1: this key is given twice"),
        ("atol = 1e-8", "atol = 1e-8\nATOL = 1", "line 19: solver.ATOL: this key is given twice"),
        ("[parameters]", '"x[2]" = [0, 1]\n[parameters]', "x[2] is declared twice"),
        ("s = 2", "s = 2\nt = 1", "line 11: parameters.t: 't' is both a variable and a parameter"),
        ("sin(t)", "sin(r)", "line 14: definitions.r: the definitions are circular: r -> y -> r"),
        ("sin(t)", "sin(t) + tt", "line 15, column 15: definitions.y: unknown name 'tt'"),
        ("[solver]", 'unused = "2x"\n[solver]', "line 17, column 12: definitions.unused: unexpected 'x'"),
        ("1..2", "1..3", "line 2, column 18: minimize: x[3] is out of range"),
        ("m[2][1]", "m[2][3]", "m[2][3] is out of range"),
        ("[-0.1, 5]", "[5, -0.1]", "line 6: variables.x.bounds: the bounds of x are reversed"),
        ("[-0.1, 5]", "[0.100000000000000006, 0.1]", "reversed"),
        ("-inf", "nan", "line 5: variables.t: the lower bound of t is NaN"),
        ("-inf", "true", "a bound must be a number"),
        ("[-0.1, 5]", "[-0,1, 5]", "a decimal number takes a point"),
        ("[-0.1, 5]", "[[0, 1]]", "1 pairs of bounds for 2 variables"),
        ("size = 2", "size = 2.5", "positive integer"),
        ("size = 2", "size = 10000", "10,000 variables"),
        ("s = 2", "s = 0,5", "write 0.5"),
        ("s = 2", "s = pi", "stands in quotes"),
        ("s = 2", "s = 2\nunused = [1, nan]", "entry [2] must be a finite number"),
        ("s = 2", 's = 2\nunused = "typo"', "parameters.unused: unknown name 'typo'"),
        ("s = 2", "s = 1e99999999999999999999", "too many digits"),
        ("s = 2", 's = { file = "gone.csv", column = "s" }', "gone.csv: no such file"),
        ("s = 2", 's = { file = "gone.csv" }', "'column' is missing"),
        ("1e-8", "-1", "not negative"),
        ("1e6", "1.5", "whole number"),
        ('"auto"', '"outo"', "did you mean 'auto'?"),
        ("# Größe", 'maximize = "t"', "one goal"),
        ("minimize", "# minimize", "needs one of the keys"),
        ("minimize", "[solver]\nminimize", "given twice"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, old, new, message):
    with pytest.raises(kantor.KantorError, match=rf"p\.toml.*{re.escape(message)}"):
        kantor.load(saved(TOML.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.json", JSON.replace('"s": 2', '"s": 2, "s": 3'), "parameters.s: this key is given twice"),
        ("p.json", JSON.replace("}}\n", "},}"), "remove the comma"),
        ("p.json", "// a\n" + JSON, "JSON has no comments"),
        ("p.json", "[" * 100_000, "nested too deep"),
        ("p.json", "[1]", "holds keys and values"),
        ("p.yaml", YAML + "solver: {}", "solver: this key is given twice"),
        ("p.yaml", YAML.replace("|", ">"), "a comment would hide"),
        ("p.yaml", YAML + "---\nminimize: 1", "one document"),
        ("p.yaml", "minimize: !!python/name:os.getcwd", "tags are not supported"),
        ("p.yaml", "variables:\n\tx: [0, 1]", "not tabs"),
        ("p.yaml", "[" * 200 + "]" * 200, "nested too deep"),
        ("p.yaml", "".join(f"a{k}: &a{k} [{f'*a{k - 1}, ' * 9 * bool(k)}1]\n" for k in range(12)), "1,000,000 values"),
        ("p.toml", '[variables]\nx = [0, 1]\nminimize = "x"', "line 3: variables.minimize: the goal must stand before"),
        ("p.toml", " \n", "is empty"),
        ("p.toml", "[variables]\nα = [0, 1]", 'stands in quotes: write "α"'),
        ("p.toml", "variables = { x = [0, 1], dθ = [0, 1] }", 'stands in quotes: write "dθ"'),
        ("p.toml", "[variables.α]", 'stands in quotes: write "α"'),
        ("p.toml", "[variables]\nx[1] = [0, 1]", "a key with more than"),
        ("p.toml", "[variables]\nx = [0, π]", "a formula or a name stands in quotes"),
        ("p.toml", r'file = "C:\Users\a.csv"', "write a path with /"),
        ("p.toml", r'file = "C:\data\a.csv"', "write a path with /"),
        ("p.toml", TOML.replace("[0.1, 1e-3]", r'{ file = "data\new.csv", column = 1 }'), "write a path with /"),
        ("p.json", r'{"file": "C:\data"}', "write a path with /"),
        ("p.yaml", r'file: "C:\Users"', "write a path with /"),
        ("p.yaml", "minimize: |x| + 1", "column 11: this is not YAML: a value that starts with"),
        ("p.yaml", "minimize: |2*x|", "stands in quotes"),
        ("p.yaml", "variables: {x: [0, |a|]}", "stands in quotes"),
        ("p.toml", b"PK\3\4\0\0", "no text file"),
        ("p.toml", "#" * 11_000_000, "10 MB"),
        ("p.bch", "variables x in [1, 0]; minimize x", "reversed"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_faults_of_a_format(saved, name, content, message):
    with pytest.raises(kantor.KantorError, match=re.escape(message)):
        kantor.load(saved(content, name))


def test_a_missing_file_and_a_folder(saved):
    path = saved(TOML, "plate.toml")
    with pytest.raises(kantor.KantorError, match=r"no such file; did you mean 'plate\.toml'"):
        kantor.load(path.with_name("plat.toml"))
    with pytest.raises(kantor.KantorError, match=re.escape(str(path.parent))):
        kantor.load(path.parent)


def test_arrays_of_variables(saved):
    text = "formula: a[2] + m[2][1]\nvariables: {a: {bounds: [[0, 1], [2, 3]]}, m: {size: [2, 1], bounds: [4, 5]}}"
    (problem,) = kantor.load(saved(text, "p.yaml"))
    assert problem.goal is None
    assert problem.box == {"a[1]": (0, 1), "a[2]": (2, 3), "m[1][1]": (4, 5), "m[2][1]": (4, 5)}


SEVERAL = """\
parameters = { a = 1 }
variables = { x = [0, 1] }
[problems.first]
minimize = "x + a"
[problems.broken]
minimize = "x + b"
[problems.last]
maximize = "x*a*d"
parameters = { a = 5 }
definitions = { d = "2" }
"""


def test_one_bad_problem_leaves_the_others(saved):
    first, broken, last = load_each(saved(SEVERAL))
    assert (first.name, first.function([1]), last.name, last.function([1])) == ("first", 2, "last", 10)
    assert "line 6, column 17: problems.broken.minimize: unknown name 'b'" in str(broken)
    with pytest.raises(kantor.KantorError, match="broken"):
        kantor.load(saved(SEVERAL))


def test_only_the_named_problem_is_compiled(saved, monkeypatch):
    compiled = []
    monkeypatch.setattr("kantor.files.schema.compile_in", lambda text, *_: compiled.append(text))
    (last,) = load_each(saved(SEVERAL), only="last")
    assert (last.name, compiled) == ("last", ["x*a*d"])
    (error,) = load_each(saved(SEVERAL), only="lost")
    assert "no problem named 'lost'; did you mean 'last'?" in str(error)


def test_overrides(saved):
    first, _, last = load_each(saved(SEVERAL), {"a": "1/4", "d": "x + 1", "atol": "1e-3"}, "python")
    assert (first.function([1]), last.function([1])) == (1.25, 0.5)
    assert (first.solver, first.function.backend) == ({"atol": 1e-3}, "python")
    (problem,) = load_each(saved(TOML), {"a": ["0", "2*pi"], "s": "0"})
    assert problem.function([0, 0, 0]) == pytest.approx(4 * math.pi**2 + 0.1)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"ss": "1"}, "no parameter 'ss' to set; did you mean 's'?"),
        ({"t": "1"}, "is a variable"),
        ({"s": "0,5"}, "0.5"),
    ],
)
def test_bad_overrides(saved, overrides, message):
    (error,) = load_each(saved(TOML), overrides)
    assert message in str(error)


def test_files_are_told_from_formulas(saved, monkeypatch):
    monkeypatch.chdir(saved("", "x").parent)
    saved("", "problem")
    files = ["-", "gone.toml", "dir/My problem (2).YAML", "a.bch", "typo.tmol", "problem", "/dev/stdin", "./x"]
    formulas = ["x", "a/b", "x*math.pi", "2*np.pi", "x - 2.", "x # see a.toml", "x^2" * 500, "\0" * 3]
    assert [text for text in files + formulas if is_problem_file(text)] == files


def test_the_shipped_files_load():
    paths = [*(ROOT / "examples").iterdir(), *(ROOT / "benchmarks" / "problems").iterdir()]
    problems = [problem for path in paths if path.suffix not in (".csv", ".py", "") for problem in kantor.load(path)]
    assert len(problems) >= 44


def test_the_fit_finds_what_made_its_data():
    result = kantor.minimize(*kantor.load(ROOT / "examples" / "decay.toml"))
    assert result.status == "solved"
    assert result.x == pytest.approx([2.5, 0.8, 0.3], abs=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('formula = "x"\n[variables]\nx = [0, "e"]\n[definitions]\ne = "0.5"', "'e'"),
        ('formula = "x[1]"\n[variables]\nx = { size = "pi^2", bounds = [0, 1] }', "positive integer"),
        ('formula = """x # note \\\n + 1"""\n[variables]\nx = [0, 1]', "comment would hide"),
        ('formula = "1"\n[variables]\n"x²" = [0, 1]', "a name is made of"),
        (f"formula = 0x{'f' * 5000}", "digits"),
    ],
    ids=["hidden constant", "irrational size", "joined comment", "superscript", "long number"],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    (tmp_path / "p.toml").write_text(text, encoding="utf-8")
    with pytest.raises(kantor.KantorError, match=cause):
        kantor.load(tmp_path / "p.toml")


@pytest.mark.parametrize(
    "date",
    ["2020-11-10", "2020/1/5", "10/11/2020", "11-25-20", "10.11.2020", "2020-11", "03/2020", "2020–11–10", "12:30"],
)
@pytest.mark.parametrize(
    "entry", ["parameters: {a: %s}", "parameters: {a: [1, '%s']}", "variables: {x: [0, %s]}", "definitions: {a: %s}"]
)
def test_a_date_is_no_arithmetic(saved, entry, date):
    with pytest.raises(kantor.KantorError, match=r"line 2: .* looks like a date or a time"):
        kantor.load(saved(f"formula: 1\n{entry % date}", "p.yaml"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.toml", "formula = 1\nparameters.a = 2020-11-10", "not 2020-11-10"),
        ("p.toml", "formula = 1\nvariables.x = [0, 12:30:00]", "not 12:30:00"),
        ("p.json", '{"formula": 1, "parameters": {"a": "2020-11-10T12:30:00Z"}}', "looks like a date"),
        ("p.yaml", "formula: 1\nparameters: {a: [1,000, 2,500]}", "write 1000 for 1,000"),
    ],
)
def test_other_spellings_that_are_no_numbers(saved, name, content, message):
    with pytest.raises(kantor.KantorError, match=message):
        kantor.load(saved(content, name))


@pytest.mark.parametrize("text", ["1/3", "3-1", "1/2000", "100-10-5", "1/2/3", "1e-05", "1-0.05", "2020 - 11 - 10"])
def test_arithmetic_is_no_date(saved, text):
    (problem,) = kantor.load(saved(f"formula: a\nparameters:\n  a: {text}", "p.yaml"))
    assert problem.function([]) == kantor.compile(text)([])


@pytest.mark.parametrize("part", ["a", '"a.\\""', " 'a' "])
@pytest.mark.parametrize("line", ["%s = 1", "[%s]", "[[%s]]", "t = { %s = 1 }", 't = { a = """\\"""", %s = 1 }'])
def test_a_key_of_many_parts_is_refused_before_it_is_parsed(saved, line, part):
    with pytest.raises(kantor.KantorError, match=r"line 2.*more than 10 dotted parts"):
        kantor.load(saved("formula = 1\n" + line % ".".join([part] * 20_000)))


def test_dots_in_comments_and_text_are_no_keys(saved):
    dots = "a." * 20 + "a"
    assert kantor.load(saved(f'# {dots}\nformula = """1\n# {dots}"""'))[0].function([]) == 1
