"""What a run has done so far."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any


class Statistics(defaultdict[str, Any]):
    """Counts and seconds by name. ``work`` counts the targets priced, as a clock that a seed repeats."""

    def __init__(self) -> None:
        super().__init__(int)
        self.work = 0

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self[name] += time.perf_counter() - began

    def absorb(self, other: Mapping[str, Any]) -> None:
        for name, amount in other.items():
            self[name] += amount
