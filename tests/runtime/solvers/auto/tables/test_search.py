"""Table searches that must not stall."""

import kantor


def test_a_minimum_is_found_on_a_face_beyond_a_jump():
    box = dict.fromkeys("xyz", (0, 1))
    result = kantor.minimize("3*(x - floor(x)) + (x - y)^2 + (y - z)^2 + 1 - z", box, max_evals=200_000)
    assert result.success and 0 in result.bounds and result.x[0] == 1


def test_a_rugged_ring_is_resumed_and_solved(tmp_path):
    term = "({1} + 47)*sin(sqrt(abs({1} + {0}/2 + 47))) + {0}*sin(sqrt(abs({0} - {1} - 47)))"
    ring = f"-sum({term.format('x[i]', 'x[i + 1]')} for i in 1..4) - ({term.format('x[5]', 'x[1]')})"
    for evaluations in (60_000, 300_000):
        result = kantor.minimize(ring, {"x": (-512, 512)}, checkpoint=tmp_path / "ring", max_evals=evaluations)
    assert result.success and -4526.4512861944 in result.bounds and len(result.minimizers) == 5


def test_a_long_chain_with_minima_out_of_step_keeps_few_rows():
    term = "(x[i + 1] + 47)*sin(sqrt(abs(x[i + 1] + x[i]/2 + 47))) + x[i]*sin(sqrt(abs(x[i] - x[i + 1] - 47)))"
    result = kantor.minimize(f"-sum({term} for i in 1..99)", {"x": (-512, 512)}, max_evals=5 * 10**6, trace=True)
    assert result.success and -90718.264951384 in result.bounds
    assert max(row["boxes"] for row in result.trace) < 99 * 2200
