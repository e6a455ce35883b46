"""Label setting for the best path through time windows, where a label remembers only some of its prizes.

A label is a path's last node, time, prize and memory: a bit for each item that it may not collect
again. Forgetting items relaxes the problem, so the best label bounds every true route from above.
Labels are settled in order of time. All state is in the caller's arrays, so a search can be resumed.
"""

from typing import Any

from patrol_models.kernels.runtime import kernel

BITS = 62
# Slots of `count`
LABELS, QUEUED = 0, 1
# Answers
FINISHED, PAUSED, LABELS_FULL, FRONT_FULL = 0, 1, 2, 3


def _push(heap: Any, size: int, label: int, time: Any) -> None:
    while size and time[heap[(size - 1) >> 1]] > time[label]:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = label


def _pop(heap: Any, size: int, time: Any) -> None:
    last, at = heap[size - 1], 0
    while 2 * at + 2 < size:
        child = 2 * at + 1
        if child + 2 < size and time[heap[child + 1]] < time[heap[child]]:
            child += 1
        if time[heap[child]] >= time[last]:
            break
        heap[at], at = heap[child], child
    heap[at] = last


def _same_memory(memory: Any, one: int, other: int) -> bool:
    word = 0
    while word < memory.shape[1] and memory[one, word] == memory[other, word]:
        word += 1
    return word == memory.shape[1]


def _dominated(label: int, node: int, worth: float, memory: Any, size: int, rivals: Any, theirs: Any) -> bool:
    """Whether a settled label, which is never later, has as much prize and remembers no more."""
    words, free = memory.shape[1], ~memory[label, 0]
    for i in range(size - 1, -1, -1):
        if theirs[node, i, 0] & free == 0 and rivals[node, i] >= worth:
            word = 1
            while word < words and theirs[node, i, word] & ~memory[label, word] == 0:
                word += 1
            if word == words:
                return True
    return False


def _join_front(label: int, node: int, worth: float, memory: Any, size: int, rivals: Any, theirs: Any) -> int:
    """Add a settled label to its node's front, in place of those that it makes redundant there."""
    words, kept = memory.shape[1], 0
    for i in range(size):
        word = 0
        while word < words and memory[label, word] & ~theirs[node, i, word] == 0:
            word += 1
        if word < words or rivals[node, i] > worth:
            rivals[node, kept] = rivals[node, i]
            for word in range(words):
                theirs[node, kept, word] = theirs[node, i, word]
            kept += 1
    rivals[node, kept] = worth
    for word in range(words):
        theirs[node, kept, word] = memory[label, word]
    return kept + 1


@kernel(
    "i8(f8[:, ::1], f8[::1], f8[::1], f8[::1], i8[::1], "
    "i8[:, ::1], i8[:, ::1], i8[:, ::1], i8[::1], i8[::1], f8, "
    "i8[::1], i8[::1], f8[::1], f8[::1], i8[::1], i8[:, ::1], i8[::1], "
    "i8[::1], f8[:, ::1], i8[:, :, ::1], i8[:, ::1], i8)"
)
def extend_labels(
    # The arrays of a `Network`, and what each node remembers.
    times: Any,
    opens: Any,
    closes: Any,
    prizes: Any,
    item: Any,
    remembered: Any,
    successors: Any,
    beyond: Any,
    first_between: Any,
    between: Any,
    ceiling: float,
    # The labels, the queue of unsettled ones, and each node's front of settled ones.
    count: Any,
    node_of: Any,
    time: Any,
    worth: Any,
    parent: Any,
    memory: Any,
    heap: Any,
    front_size: Any,
    front_worth: Any,
    front_memory: Any,
    # For each node and hash of a memory, the latest label made, or -1.
    recent: Any,
    steps: int,
) -> int:
    """Extend labels for about ``steps`` steps or until one passes ``ceiling``.

    A label that turns out to be dominated gets a negative worth.
    """
    n, words = len(prizes), memory.shape[1]
    while count[QUEUED]:
        label = heap[0]
        here = node_of[label]
        if steps <= 0:
            return PAUSED
        if count[LABELS] + n > len(time):
            return LABELS_FULL
        if front_size[here] == front_worth.shape[1]:
            return FRONT_FULL
        _pop(heap, count[QUEUED], time)
        count[QUEUED] -= 1
        steps -= 20 + 2 * front_size[here]
        if _dominated(label, here, worth[label], memory, front_size[here], front_worth, front_memory):
            worth[label] = -1.0
            continue
        front_size[here] = _join_front(
            label, here, worth[label], memory, front_size[here], front_worth, front_memory
        )
        if worth[label] > ceiling:
            return FINISHED
        steps -= 3 * n
        place = 0
        while place < n:
            there, place = successors[here, place], place + 1
            arrival = time[label] + times[here, there]
            if arrival > closes[there] or there == here:
                continue
            again = memory[label, item[there] // BITS] >> item[there] % BITS & 1
            if arrival >= opens[there] and not again:
                place = beyond[here, place - 1]
            arrival = max(arrival, opens[there])
            total = worth[label] + (0.0 if again else prizes[there])
            # Going straight is pointless if a prize on the way can be had for nothing.
            passes_prize = False
            for i in range(first_between[here * n + there], first_between[here * n + there + 1]):
                passed = between[i]
                if not memory[label, item[passed] // BITS] >> item[passed] % BITS & 1:
                    passes_prize = opens[passed] <= time[label] + times[here, passed] <= closes[passed]
                    if passes_prize:
                        break
            if passes_prize:
                continue
            new = count[LABELS]
            for word in range(words):
                memory[new, word] = memory[label, word] & remembered[there, word]
            memory[new, item[there] // BITS] |= 1 << item[there] % BITS
            slot = (memory[new, 0] % 2147483647 * 48271 >> 12) & recent.shape[1] - 1
            twin = recent[there, slot]
            if twin >= 0 and time[twin] <= arrival and _same_memory(memory, twin, new):
                if worth[twin] >= total:
                    continue
                if time[label] < time[twin] == arrival and not again:
                    worth[twin], parent[twin] = total, label
                    continue
            steps -= 10 + front_size[there]
            if _dominated(new, there, total, memory, front_size[there], front_worth, front_memory):
                continue
            node_of[new], time[new], worth[new], parent[new] = there, arrival, total, label
            count[LABELS] += 1
            # A path may have collected a target at a later pass than the route that it stands for. So a
            # label for coming there `again` is kept, to bound what follows that pass, but not extended.
            if not again:
                recent[there, slot] = new
                _push(heap, count[QUEUED], new, time)
                count[QUEUED] += 1
    return FINISHED
