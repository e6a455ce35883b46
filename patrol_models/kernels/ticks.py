"""A table of bounds on the prize to come, and a search over true routes in order of time that it prunes.

Both walk along direct legs, which pass no other target, and may come back to a target for nothing.
``table[tick, target, memory]`` is for relaxed walks whose legs are rounded down to ticks, and which
remember only a target's neighbours, a bit each. Penalties on the prizes make it pay less to forget.
"""

from typing import Any

import numpy as np

from patrol_models.kernels.runtime import kernel

# The table counts prizes in whole units, rounded up, of which there are at most so many in all.
ALL_UNITS = 16_000
# A state's columns. The last two are read as floats, through another view of the same array.
OPEN, LINKS, HOPE, TIME, WORTH = range(5)
# Its links hold its target, the state before it, and the next state that waits at its tick, each plus 1.
TARGET_BITS, STATE_BITS = 8, 26
DOMINATED = -1


@kernel("void(i8[::1], i8[::1], i8[::1], i4[:, ::1], i8[::1], i8[::1], i8[::1], i2[:, :, ::1])")
def fill_table(
    # The legs out of each target; for each, the memory after it, and the bit of its end in the one before.
    first_leg: Any,
    head: Any,
    ticks: Any,
    onward: Any,
    again: Any,
    last_tick: Any,
    units: Any,
    table: Any,
) -> None:
    horizon, n, memories = table.shape
    for tick in range(horizon - 1, -1, -1):
        for here in range(n):
            for memory in range(memories):
                table[tick, here, memory] = 0
            for leg in range(first_leg[here], first_leg[here + 1]):
                there, then, bit = head[leg], tick + ticks[leg], again[leg]
                if then >= horizon:
                    continue
                paid = units[there] if then <= last_tick[there] else 0
                for memory in range(memories):
                    # An unsigned index spares the check for a negative one.
                    gain = table[then, there, np.uint32(onward[leg, memory])] + (0 if bit & memory else paid)
                    table[tick, here, memory] = max(table[tick, here, memory], min(gain, ALL_UNITS))


@kernel(
    "void(i8[::1], i8[::1], i8[::1], i4[:, ::1], i8[::1], i8[::1], i8[::1], i2[:, :, ::1], i8, i8, f8[::1])"
)
def count_visits(
    first_leg: Any,
    head: Any,
    ticks: Any,
    onward: Any,
    again: Any,
    last_tick: Any,
    units: Any,
    table: Any,
    here: int,
    tick: int,
    visits: Any,
) -> None:
    """How often the best relaxed walk from this target and tick collects each prize."""
    memory, visits[here] = 0, 1
    while table[tick, here, memory] > 0:
        most, taken, is_paid = -1, 0, False
        for leg in range(first_leg[here], first_leg[here + 1]):
            there, then = head[leg], tick + ticks[leg]
            if then < table.shape[0]:
                pays = then <= last_tick[there] and not again[leg] & memory
                gain = table[then, there, onward[leg, memory]] + (units[there] if pays else 0)
                if gain > most:
                    most, taken, is_paid = gain, leg, pays
        here, tick, memory = head[taken], tick + ticks[taken], onward[taken, memory]
        visits[here] += is_paid


def _least_hope(whole: Any, state: int, floor: int, width: int, counts: Any) -> int:
    """The hope that about ``width`` of the states waiting with this one have."""
    for units in range(len(counts)):
        counts[units] = 0
    while state >= 0:
        if whole[state, HOPE] != DOMINATED:
            counts[min(max(0, whole[state, HOPE] - floor) >> 3, len(counts) - 1)] += 1
        state = (whole[state, LINKS] >> TARGET_BITS + STATE_BITS) - 1
    for units in range(len(counts) - 1, -1, -1):
        width -= counts[units]
        if width <= 0:
            return floor + (units << 3)
    return 0


@kernel(
    "i8(i8[::1], i8[::1], f8[::1], f8[::1], f8[::1], f8, i8[:, ::1], i8[:, ::1], i2[:, :, ::1], "
    "i8[:, ::1], i8, f8[::1], i8, i8[::1], i8[::1], i4[::1], i8[:, ::1], f8[:, ::1], i8)"
)
def advance_states(
    first_leg: Any,
    head: Any,
    times: Any,
    deadlines: Any,
    # In units, but not rounded.
    prizes: Any,
    tick_length: float,
    neighbours: Any,
    # The bits of the targets that may be in reach, by tick and target.
    in_reach: Any,
    table: Any,
    # The penalties of a set of targets, by byte of its bits and that byte's value.
    penalties: Any,
    # With a width, only about so many states go on from each tick, and the worth to beat stays.
    width: int,
    floor: Any,
    tick: int,
    count: Any,
    waiting: Any,
    seen: Any,
    whole: Any,
    real: Any,
    steps: int,
) -> int:
    """Extend the states of tick after tick for about ``steps`` steps; return the next tick, or -1 if full."""
    horizon, counts = table.shape[0], np.empty(512, np.int32)
    while tick < horizon and steps > 0:
        following = waiting[tick]
        least = (
            _least_hope(whole, following, int(floor[0]) - 1, width, counts) if width and following >= 0 else 0
        )
        while following >= 0:
            state, links = following, whole[following, LINKS]
            here, following = (links & (1 << TARGET_BITS) - 1) - 1, (links >> TARGET_BITS + STATE_BITS) - 1
            if whole[state, HOPE] < least or whole[state, HOPE] + 1 <= floor[0]:
                continue
            steps -= 200
            for leg in range(first_leg[here], first_leg[here + 1]):
                there, time = head[leg], real[state, TIME] + times[leg]
                then = max(tick + 1, int(time / tick_length + 1e-9))
                if then >= horizon:
                    continue
                worth, memory = real[state, WORTH], 0
                if whole[state, OPEN] >> there & 1 and time <= deadlines[there]:
                    worth += prizes[there]
                still_open = whole[state, OPEN] & in_reach[then, there] & ~(1 << there)
                for bit in range(neighbours.shape[1]):
                    memory |= (~still_open >> neighbours[there, bit] & 1) << bit
                to_come = table[then, there, memory] + 0
                for byte in range(len(penalties)):
                    to_come += penalties[byte, np.uint32(still_open >> 8 * byte & 255)]
                if worth + to_come <= floor[0]:
                    continue
                slot = (still_open >> 31) * 1103515245 + (still_open & 0x7FFFFFFF) * 1664525077
                slot = (slot + (slot >> 29) + there * 2654435761 >> 9) & len(seen) - 1
                twin = seen[slot]
                if (
                    twin >= 0
                    and whole[twin, OPEN] == still_open
                    and whole[twin, LINKS] & (1 << TARGET_BITS) - 1 == there + 1
                ):
                    if real[twin, TIME] <= time and real[twin, WORTH] >= worth * (1 - 1e-14):
                        continue
                    if real[twin, TIME] >= time and real[twin, WORTH] * (1 - 1e-14) <= worth:
                        whole[twin, HOPE] = DOMINATED
                new = count[0]
                if new == len(whole):
                    return -1
                whole[new, OPEN], whole[new, HOPE] = still_open, int(worth) + to_come
                whole[new, LINKS] = ((waiting[then] + 1 << STATE_BITS) + state + 1 << TARGET_BITS) + there + 1
                real[new, TIME], real[new, WORTH] = time, worth
                waiting[then], seen[slot], count[0] = new, new, new + 1
                if not width and worth > floor[0]:
                    floor[0] = worth * (1 + 1e-13)
        tick += 1
    return tick
