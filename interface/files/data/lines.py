"""The lines of a text that may be long. Only those that are asked for become strings."""

from bisect import bisect_right
from itertools import accumulate

import numpy as np


class Lines:
    def __init__(self, blocks: list[bytes]) -> None:
        """The blocks are UTF-8, and each but the last ends with a line break."""
        self.blocks = blocks
        counts = [int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) for block in blocks]
        self._ends = [*accumulate(counts[:-1]), sum(counts) + (not blocks[-1].endswith(b"\n"))]
        self._split: dict[int, list[str]] = {}

    def __len__(self) -> int:
        return self._ends[-1]

    def __getitem__(self, line: int) -> str:
        """Counted from 1."""
        block = bisect_right(self._ends, line - 1)
        if block not in self._split:
            if len(self._split) > 2:
                self._split.clear()
            self._split[block] = self.blocks[block].decode().split("\n")
        return self._split[block][line - 1 - (self._ends[block - 1] if block else 0)]

    def has(self, part: bytes) -> bool:
        # One byte is found much faster than two.
        return any(part[0] in block and part in block for block in self.blocks)
