from pathlib import Path


def test_each_problem_and_each_end_of_a_range_has_its_own_checkpoint(cli):
    Path("two.toml").write_text("".join(f'[problems.{x}]\nformula = "{x}^2"\nvariables.{x} = [1, 2]\n' for x in "ab"))
    for resumed in (False, True):
        outcome = cli("minimize two.toml --checkpoint run.ckpt --workers 2 --json")
        assert [("resumed" in result["message"]) for result in outcome.objects()] == [resumed] * 2
    assert cli("range x^2 x=1..2 --checkpoint ends.ckpt").status == 0
    assert {path.name for path in Path().glob("*.ckpt")} == {
        "run-a.ckpt",
        "run-b.ckpt",
        "ends-min.ckpt",
        "ends-max.ckpt",
    }
    outcome = cli("minimize x^3 x=1..2 --checkpoint run-a.ckpt")
    assert outcome.status == 2 and "run-a.ckpt belongs to another problem" in outcome.err
