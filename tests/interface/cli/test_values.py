import pytest


@pytest.mark.parametrize(
    "bounds", ["(4.7+-0.2)*1000", "(4.7+-0.2)", "4.7+ -0.2", "4.7+–0.2", "4.7-+0.2", "1+-0.1..2+-0.1", "(1+-2)+-3"]
)
def test_a_tolerance_is_never_read_as_a_difference(cli, bounds):
    outcome = cli(f"range x 'x={bounds}'")
    assert outcome.status == 2 and "tolerance" in outcome.err


def test_a_parameter_takes_no_tolerance(cli, tmp_path):
    (tmp_path / "p.toml").write_text('formula = "r*x"\n[variables]\nx = [0, 1]\n[parameters]\nr = 1')
    outcome = cli("range p.toml --set r=4.7+-0.2")
    assert outcome.status == 2 and "tolerance" in outcome.err


@pytest.mark.parametrize("bounds", ["0-1", "1e-3-2e-3", "-5--1", "0-pi"])
def test_a_dash_between_two_ends_is_never_read_as_one_value(cli, bounds):
    outcome = cli(f"range x x={bounds}")
    assert outcome.status == 2 and "x=0..1.5" in outcome.err


@pytest.mark.parametrize(("bounds", "value"), [("-2.5e-1", -0.25), ("(3-1)", 2), ("2^-1", 0.5)])
def test_a_single_value_may_hold_a_minus(cli, bounds, value):
    (found,) = cli(f"enclose x 'x={bounds}' --json").objects()
    assert [value, value] in [[entry["lo"], entry["hi"]] for entry in found.values() if isinstance(entry, dict)]
