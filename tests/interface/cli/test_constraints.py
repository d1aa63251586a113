from pathlib import Path

import pytest

RING = '"x + y" x=-2..2 y=-2..2 --subject-to "x^2 + y^2 <= 2"'


def test_a_witness_is_reported_only_under_constraints(cli):
    (found,) = cli('minimize x x=0..4 y=0..4 --subject-to "-x + y <= -a" --set a=1.5 --integer x,y --json').objects()
    assert found["x"] == [2, 0] and found["witness"][0] == {"lo": 2, "hi": 2}
    assert "\nwitness " in cli(f"maximize {RING}").out
    assert "witness" not in cli("minimize x x=0..1 --json").out + cli("minimize x x=0..1").out


@pytest.mark.parametrize("command", ["minimize", "range"])
def test_infeasible(command, cli):
    outcome = cli(f'{command} {RING} --subject-to "x >= 1.5"')
    assert outcome.status == 3 and "infeasible" in outcome.out and "defined nowhere" not in outcome.out


def test_what_is_about_the_whole_box_says_so(cli):
    assert "whole box, without the constraints" in cli(f"enclose {RING}").err
    assert (
        "# Subject to x^2 + y^2 <= 2: this function is at most 0.\n# The tape" in cli(f"show {RING} --stage native").out
    )


def test_pictures_shade_the_infeasible_region(cli):
    pytest.importorskip("matplotlib")
    assert cli(f'plot {RING} --subject-to "x == y" --integer y -o a.svg').status == 0
    assert cli('range x x=0..2 --subject-to "x >= 3" --plot b.svg').status == 3
    assert all("infeasible" in Path(name).read_text(encoding="utf-8") for name in ("a.svg", "b.svg"))


def test_the_constraints_of_several_problems(cli):
    Path("p.yaml").write_text(
        "variables: {x: {bounds: [0, 9], integer: true}}\nconstraints: [x <= 7.5]\n"
        "problems:\n  a: {maximize: x}\n  b: {maximize: -x, constraints: x >= 0.5}\n"
    )
    assert [found["x"] for found in cli('maximize p.yaml --subject-to "x >= 0" --json').objects()] == [[7], [1]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.toml", 'minimize = "x"\n[variables]\nx = [0, 1]\nconstraints = ["x <= 1"]', "before the tables"),
        ("p.toml", 'minimize = "x"\nconstraints = [\n"x <= 1",\n"y <= 1"]\nvariables.x = [0, 1]', "line 4, column 2"),
        ("p.toml", 'minimize = "x"\nconstraints = [1]\nvariables.x = [0, 1]', "as text"),
        ("p.toml", 'minimize = "x"\nvariables.x = { bounds = [0, 1], integer = 1 }', "true or false"),
        ("p.yaml", "minimize: x\nvariables: {x: [0, 1]}\nconstraints:\n  x <= 1\n  -x <= 2", "must be a list"),
    ],
)
def test_bad_files(name, text, message, cli):
    Path(name).write_text(text)
    outcome = cli(f"minimize {name}")
    assert outcome.status == 2 and message in outcome.err
