"""Min-sum message passing over the tables' trees."""

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.doubles import LARGEST
from kantor.runtime.outward import next_down

from .rows import Tables, least


class Messages:
    """Which rows of each bag and its parent agree on their shared cells."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.starts, cell_starts = tables.row_starts().tolist(), tables.cell_starts()
        self.links: list[tuple[slice, slice, Array, Array, int]] = []
        if not tables.layout.links:
            return
        local = tables.local_cells()
        counts = np.diff(cell_starts)[tables.layout.slots].tolist()
        for bag, parent, shared in tables.layout.links:
            own, above = self._rows(bag), self._rows(parent)
            (place, parent_place), *more = shared
            own_keys, parent_keys, count = local[place, own], local[parent_place, above], counts[place][bag]
            for place, parent_place in more:
                own_keys = own_keys * counts[place][bag] + local[place, own]
                parent_keys = parent_keys * counts[place][bag] + local[parent_place, above]
                count *= counts[place][bag]
            if count > 4 * (len(own_keys) + len(parent_keys)):
                used, keys = np.unique(np.concatenate([own_keys, parent_keys]), return_inverse=True)
                own_keys, parent_keys, count = keys[: len(own_keys)], keys[len(own_keys) :], len(used)
            self.links.append((own, above, own_keys, parent_keys, count))

    def _rows(self, bag: int) -> slice:
        return slice(self.starts[bag], self.starts[bag + 1])

    def completions(self, costs: Array) -> Array:
        """For each row, at most the least sum of costs over the choices of agreeing rows that include it.

        LARGEST stands for "no such choice", and keeps inf - inf out of the sums.
        """
        totals, sent = np.minimum(costs, LARGEST), []
        for own, above, own_keys, parent_keys, count in reversed(self.links):
            sent.append(least(own_keys, totals[own], count, LARGEST))
            totals[above] = next_down(totals[above] + sent[-1][parent_keys])
        for own, above, own_keys, parent_keys, count in self.links:
            # The parent's totals include this bag's own message, which is taken out again.
            through = least(parent_keys, totals[above], count, LARGEST)
            rest = next_down(through - sent.pop())
            totals[own] = next_down(totals[own] + rest[own_keys])
        return np.asarray(totals)

    def cheapest_rows(self, completions: Array) -> Array:
        """A row of each bag, such that they agree and lie on one lowest path. No bag may be empty."""
        tables = self.tables
        lowest = np.flatnonzero(~(completions > np.minimum.reduceat(completions, self.starts[:-1])[tables.bag]))
        chosen = lowest[np.searchsorted(lowest, self.starts[:-1])]
        for (bag, parent, _), link in zip(tables.layout.links, self.links, strict=True):
            own, above, own_keys, parent_keys, _ = link
            wanted = parent_keys[chosen[parent] - above.start]
            # They can disagree only where several paths tie.
            if own_keys[chosen[bag] - own.start] != wanted:
                chosen[bag] = own.start + np.where(own_keys == wanted, completions[own], np.inf).argmin()
        return np.asarray(chosen)
