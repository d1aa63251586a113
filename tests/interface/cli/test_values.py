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
