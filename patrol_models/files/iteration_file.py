"""The table of a run's iterations."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import asdict, fields

from patrol_models.algorithms.progress import Iteration


def iterations_bytes(iterations: Iterable[Iteration]) -> bytes:
    text = io.StringIO()
    table = csv.DictWriter(text, [field.name for field in fields(Iteration)], lineterminator="\n")
    table.writeheader()
    # As a JSON list, ids stay text in a spreadsheet whatever they hold.
    table.writerows(asdict(row) | {"posts": json.dumps(row.posts)} for row in iterations)
    return text.getvalue().encode()
