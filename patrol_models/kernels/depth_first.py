"""Depth-first search over true routes, pruned by bounds on the prize to come and by states seen before.

All state is in the caller's arrays, so a search can be resumed, and its memory is fixed.
"""

from typing import Any

from patrol_models.kernels.runtime import kernel

BITS = 62


def _has(visited: Any, depth: int, item: int) -> int:
    return visited[depth, item // BITS] >> item % BITS & 1


def _seen_better(node: int, time: float, worth: float, key: Any, seen: Any, seen_at: Any) -> bool:
    """Whether the same prizes were open from this node, no later and with as much won. If not, note that."""
    slot, words = node, len(key)
    for word in range(words):
        slot = (slot * 1000003 + key[word] % 2147483647 * 48271) % 2147483629
    slot = slot % (len(seen) // 2) * 2
    for way in range(slot, slot + 2):
        same = seen[way, words] == node
        for word in range(words):
            same = same and seen[way, word] == key[word]
        if same and seen_at[way, 0] <= time and seen_at[way, 1] >= worth:
            return True
    # The first way keeps the earlier state, which has the larger tree below it.
    if seen[slot, words] >= 0 and seen_at[slot, 0] < time:
        slot += 1
    for word in range(words):
        seen[slot, word] = key[word]
    seen[slot, words], seen_at[slot, 0], seen_at[slot, 1] = node, time, worth
    return False


@kernel(
    "i8(f8[:, ::1], f8[::1], f8[::1], f8[::1], i8[::1], i8[:, ::1], i8[:, ::1], i8[::1], i8[::1], "
    "f4[:, :, :, ::1], i8[:, ::1], f8[::1], i8[:, :, ::1], f8, f8[::1], i8[::1], "
    "i8, i8[:, ::1], f8[:, ::1], i8[:, ::1], i8[::1], i8[:, ::1], f8[:, ::1], i8)"
)
def search_routes(
    # The arrays of a `Network`, with a last row for the root.
    times: Any,
    opens: Any,
    closes: Any,
    prizes: Any,
    item: Any,
    successors: Any,
    beyond: Any,
    first_between: Any,
    between: Any,
    # `to_come[node, bucket, visited neighbours]` bounds the prize to come: plainly, and less penalties.
    to_come: Any,
    neighbours: Any,
    penalties: Any,
    reachable: Any,
    buckets_per_time: float,
    # The worth to beat, and the path that set it.
    floor: Any,
    best_path: Any,
    # The stack: (node, next successor), (time, worth, penalties left), visited items; the seen states.
    depth: int,
    path: Any,
    totals: Any,
    visited: Any,
    key: Any,
    seen: Any,
    seen_at: Any,
    steps: int,
) -> int:
    """Search for about ``steps`` steps and return the depth to go on from, or -1 at the end."""
    n, words, last_bucket = len(prizes), len(key), to_come.shape[1] - 1
    while depth >= 0 and steps > 0:
        steps -= 4
        here, turn = path[depth, 0], path[depth, 1]
        if turn == n:
            depth -= 1
            continue
        path[depth, 1] = turn + 1
        there = successors[here, turn]
        arrival = totals[depth, 0] + times[here, there]
        if arrival > closes[there] or _has(visited, depth, item[there]):
            continue
        if arrival >= opens[there]:
            path[depth, 1] = beyond[here, turn]
        arrival = max(arrival, opens[there])
        passes_prize = False
        for i in range(first_between[here * n + there], first_between[here * n + there + 1]):
            passed = between[i]
            if not _has(visited, depth, item[passed]):
                passes_prize = opens[passed] <= totals[depth, 0] + times[here, passed] <= closes[passed]
                if passes_prize:
                    break
        if passes_prize:
            continue
        steps -= 20
        pattern = 0
        for bit in range(neighbours.shape[1]):
            pattern |= _has(visited, depth, neighbours[there, bit]) << bit
        bucket = min(last_bucket, int(arrival * buckets_per_time))
        worth, left = totals[depth, 1] + prizes[there], totals[depth, 2] - penalties[item[there]]
        penalised = worth + to_come[there, bucket, pattern, 1]
        if worth + to_come[there, bucket, pattern, 0] <= floor[0] or penalised + left <= floor[0]:
            continue
        steps -= 40 + len(penalties)
        for word in range(words):
            visited[depth + 1, word] = visited[depth, word]
        visited[depth + 1, item[there] // BITS] |= 1 << item[there] % BITS
        for word in range(words):
            key[word] = reachable[there, bucket, word] & ~visited[depth + 1, word]
            for bit in range(min(BITS, len(penalties) - word * BITS)):
                penalised += penalties[word * BITS + bit] * (key[word] >> bit & 1)
        if penalised <= floor[0] or _seen_better(there, arrival, worth, key, seen, seen_at):
            continue
        depth += 1
        path[depth, 0], path[depth, 1] = there, 0
        totals[depth, 0], totals[depth, 1], totals[depth, 2] = arrival, worth, left
        if worth > floor[0]:
            floor[0] = worth * (1 + 1e-13)
            for i in range(len(best_path)):
                best_path[i] = path[i + 1, 0] if i < depth else -1
    return depth
