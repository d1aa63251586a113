import pytest

import kantor
from kantor.compiler.passes.calculus import restriction


@pytest.mark.parametrize("backend", ["native", "python"])
def test_a_slope_is_the_same_inside_and_outside_a_loop_when_pieces_exhaust_their_budget(monkeypatch, backend):
    monkeypatch.setattr(restriction, "_MOST_COPIED", 100)
    chain = " ".join(f"{k}*z if z < -{k} else" for k in range(20, 0, -1))
    # The first piece is 0 if it is restricted, and [0, 20] if not.
    text = f"sum((x + 10 - (max(100*y, 0) if y < 0 else 0))^2 + a[i] for i in 1..20) + ({chain} z)"
    f = kantor.compile(text, parameters={"a": [k - 9.5 for k in range(20)]}, backend=backend)
    found = f.enclose({"x": (0, 1), "y": (-1, 0.2), "z": (1, 1)}, "affine")
    assert 2001 in found
    assert 2421 in found
