"""Sets of targets as bit masks, and which of them lie within others. Rows of costs, and which are beaten."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.routing import Order
from patrol_models.game.stopping import Stop

COMPARED_AT_ONCE = 4096


def mask_of(targets: Iterable[int]) -> int:
    return sum(1 << target for target in targets)


def mask_where(flags: Bools) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def members(mask: int) -> Iterator[int]:
    while mask:
        highest = mask.bit_length() - 1
        yield highest
        mask ^= 1 << highest


def undominated(costs: Floats, stop: Stop) -> list[int]:
    """The rows than which no other is nowhere higher, and the first of equal ones. May raise ``Stopped``.

    A long table is taken in batches, so a row that only a distant one beats is kept.
    """
    kept = []
    for first in range(0, len(costs), COMPARED_AT_ONCE):
        batch, rows = np.unique(costs[first : first + COMPARED_AT_ONCE], axis=0, return_index=True)
        # Row r has a bit for each other row that is at most as high in all the columns so far.
        own = np.zeros((len(rows), -(-len(rows) // 64)), dtype=np.uint64)
        numbers = np.arange(len(rows))
        own[numbers, numbers // 64] = np.uint64(1) << (numbers % 64).astype(np.uint64)
        rivals = np.bitwise_or.reduce(own) & ~own
        for column in batch.T:
            stop.check()
            rising = np.argsort(column)
            lowest = np.bitwise_or.accumulate(own[rising])
            rivals &= lowest[np.searchsorted(column[rising], column, "right") - 1]
        kept += np.sort(first + rows[~rivals.any(axis=1)]).tolist()
    return kept


class SetIndex:
    """Numbered sets, filed by target, so that one integer operation looks at all of them."""

    def __init__(self, target_count: int) -> None:
        self._holders = [0] * target_count
        self._size = 0

    def extend(self, masks: Sequence[int]) -> None:
        added: dict[int, int] = {}
        for number, mask in enumerate(masks):
            for target in members(mask):
                added[target] = added.get(target, 0) | 1 << number
        for target, holders in added.items():
            self._holders[target] |= holders << self._size
        self._size += len(masks)

    def supersets(self, mask: int) -> int:
        """The numbers of the sets that hold all of this one, as a mask."""
        found = (1 << self._size) - 1
        for target in members(mask):
            found &= self._holders[target]
            if not found:
                break
        return found

    def subsets(self, mask: int) -> int:
        """The numbers of the sets that lie within this one, as a mask."""
        outside = 0
        for target in members(~mask & (1 << len(self._holders)) - 1):
            outside |= self._holders[target]
        return ~outside & (1 << self._size) - 1


class MaximalOrders:
    """Of the orders added so far, one for each set that lies within no other."""

    def __init__(self, target_count: int) -> None:
        self._index = SetIndex(target_count)
        self._kept: dict[int, Order] = {}
        self._kept_numbers = 0
        self._added = 0

    def covers(self, mask: int) -> bool:
        return bool(self._index.supersets(mask))

    def add(self, order: Order) -> None:
        mask = mask_of(order)
        if self.covers(mask):
            return
        dominated = self._index.subsets(mask) & self._kept_numbers
        for number in members(dominated):
            del self._kept[number]
        self._index.extend([mask])
        self._kept[self._added] = order
        self._kept_numbers ^= dominated | 1 << self._added
        self._added += 1

    def orders(self) -> list[Order]:
        return list(self._kept.values())
