from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from kantor import KantorError
from kantor.runtime.native.layout import OPCODES
from kantor.runtime.native.tape import Tape
from support.machines import SWITCHED_OFF, selected


def difference_and_first():
    steps = [("load", 0, 0, 0), ("load", 1, 1, 0), ("sub", 1, 0, 1), ("store", 0, 1, 0), ("store", 1, 0, 0)]
    code = [field for op, *fields in steps for field in (OPCODES[op], *fields, 0)]
    return Tape(code, np.empty((0, 2)), inputs=2, registers=2, outputs=2)


def boxes(count, seed=0):
    lo = np.random.default_rng(seed).integers(-999, 999, (2, count)).astype(float)
    return lo, lo + np.arange(count)


def assert_right(tape, lo, hi):
    lower, upper = tape(lo, hi)
    np.testing.assert_array_equal(lower, [lo[0] - hi[1], lo[0]], strict=True)
    np.testing.assert_array_equal(upper, [hi[0] - lo[1], hi[0]], strict=True)


def unaligned(array):
    moved = np.empty(array.nbytes + 1, dtype=np.uint8)[1:].view(np.float64).reshape(array.shape)
    moved[:] = array
    return moved


LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    lambda array: array[::-1, ::-1].copy()[::-1, ::-1],
    lambda array: np.repeat(array, 3, axis=1)[:, ::3],
    unaligned,
]


@pytest.mark.parametrize("machine", SWITCHED_OFF)
@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 255, 256, 257, 1001])
def test_any_number_of_boxes_in_any_layout(count, machine):
    with selected(machine):
        tape = difference_and_first()
    lo, hi = boxes(count)
    for first in LAYOUTS:
        for second in LAYOUTS:
            assert_right(tape, first(lo), second(hi))
    assert_right(tape, np.broadcast_to(-1000.0, hi.shape), hi)


def test_what_lies_beside_the_boxes_is_not_read():
    lo, hi = boxes(16)
    lo[:, 11:] = np.nan
    assert_right(difference_and_first(), lo[:, :11], hi[:, :11])


@pytest.mark.parametrize("box", [0, 7, 300, 600])
def test_a_reversed_side_is_found_in_any_lane_and_block(box):
    lo, hi = boxes(601)
    lo[1, box], hi[1, box] = 5e-324, 0.0
    with pytest.raises(KantorError, match=f"row {box} .* column 1"):
        difference_and_first()(lo, hi)


@pytest.mark.parametrize("other", [np.zeros((3, 4)), np.zeros((2, 5)), np.zeros((2, 4), "f4"), np.zeros((2, 4), ">f8")])
def test_arrays_that_the_machine_would_misread_are_refused(other):
    for pair in ((other, np.zeros((2, 4))), (np.zeros((2, 4)), other)):
        with pytest.raises(TypeError, match="a tape takes"):
            difference_and_first()(*pair)


def test_threads_share_a_tape():
    tape = difference_and_first()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: assert_right(tape, *boxes(50_000, seed)), range(24)))
