"""Sets of targets as bit masks: which ones a place can cover, and the best union of one set from each place.

``worths[c, b]`` is the prize of the targets whose bits, in byte c of a mask, are those of b.
"""

from typing import Any

import numpy as np

from patrol_models.kernels.runtime import kernel


def _worth(worths: Any, mask: int) -> float:
    total, byte = 0.0, 0
    while mask:
        total += worths[byte, mask & 255]
        mask, byte = mask >> 8, byte + 1
    return total


def _most_added(worths: Any, sets: Any, first: int, last: int, covered: int) -> float:
    most = 0.0
    for index in range(first, last):
        most = max(most, _worth(worths, sets[index] & ~covered))
    return most


@kernel("void(f8[:, ::1], i8[::1], i8[:, ::1], i8[:, ::1], f8, i8, f8[::1], i8[::1])")
def best_unions(
    worths: Any, sets: Any, spans: Any, teams: Any, floor: float, most_steps: int, bounds: Any, chosen: Any
) -> None:
    """Bound the prize of each team, a row of places; place p picks one of ``sets[spans[p, 0]:spans[p, 1]]``.

    A bound is exact, or ``floor`` if that is more, unless the search took ``most_steps``.
    ``chosen`` gets the index of each place's set in the last union that beat the best before it.
    """
    size = teams.shape[1]
    member, first, last = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    covered, at, reach = np.zeros(size + 1, np.int64), np.empty(size, np.int64), np.zeros(size + 1, np.int64)
    later = np.empty(size)
    for team in range(teams.shape[0]):
        count = 0
        for k in range(size):
            if spans[teams[team, k], 1] > spans[teams[team, k], 0]:
                member[count], first[count], last[count] = (
                    k,
                    spans[teams[team, k], 0],
                    spans[teams[team, k], 1],
                )
                count += 1
        reach[count], singly = 0, 0.0
        for k in range(count - 1, -1, -1):
            reach[k] = reach[k + 1]
            for index in range(first[k], last[k]):
                reach[k] |= sets[index]
            singly += _most_added(worths, sets, first[k], last[k], 0)
        ceiling, best = min(singly, _worth(worths, reach[0])), floor
        depth, steps, entering = 0 if count else -1, 0, True
        while depth >= 0 and steps < most_steps and best < ceiling:
            if entering:
                at[depth], later[depth], entering = first[depth] - 1, 0.0, False
                for k in range(depth + 1, count):
                    later[depth] += _most_added(worths, sets, first[k], last[k], covered[depth])
                    steps += last[k] - first[k]
            at[depth] += 1
            steps += 1
            if at[depth] == last[depth]:
                depth -= 1
                continue
            union = covered[depth] | sets[at[depth]]
            worth = _worth(worths, union)
            if worth + later[depth] <= best:
                continue
            if depth == count - 1:
                best = worth
                for k in range(count):
                    chosen[member[k]] = at[k]
            elif _worth(worths, union | reach[depth + 1]) > best:
                depth, entering = depth + 1, True
                covered[depth] = union
        bounds[team] = best if depth < 0 else max(best, ceiling)


@kernel("i8(i8[::1], i8[::1], f8[:, ::1], f8[:, ::1], i8, i8[::1], i8[::1])")
def maximal_sets_from(
    masks: Any, first_target: Any, window: Any, times: Any, most: int, found: Any, ends: Any
) -> int:
    """List in ``found`` the maximal sets from each row of ``times``; return how many rows there was room for.

    Set i, the largest first, counts if the time to ``first_target[i]`` is above ``window[i, 0]`` and at most
    ``window[i, 1]``. A row's sets stop at its entry of ``ends``. More than ``most`` give way to their union.
    """
    end = 0
    for row in range(times.shape[0]):
        if end + most + 1 > len(found):
            return row
        start, union = end, 0
        for index in range(len(masks)):
            if window[index, 0] < times[row, first_target[index]] <= window[index, 1]:
                union |= masks[index]
                known = start
                while known < end and masks[index] & ~found[known]:
                    known += 1
                if known == end and end - start <= most:
                    found[end] = masks[index]
                    end += 1
        if end - start > most:
            found[start], end = union, start + 1
        ends[row] = end
    return int(times.shape[0])


@kernel("i8(f8[:, ::1], i8[::1])")
def undominated_rows(rows: Any, kept: Any) -> int:
    """List in ``kept`` each row that no earlier one matches or beats everywhere; return their number."""
    count, width = 0, rows.shape[1]
    for row in range(rows.shape[0]):
        other, place, tried = count - 1, 0, 0
        while other >= 0 and tried < width:
            # The place where one row fell short is the likeliest for the next to.
            if rows[kept[other], place] >= rows[row, place]:
                place, tried = (place + 1) % width, tried + 1
            else:
                other, tried = other - 1, 0
        if other < 0:
            kept[count] = row
            count += 1
    return count
