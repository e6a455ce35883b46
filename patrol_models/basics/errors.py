"""What can go wrong, sorted by what the caller can do about it."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A game, file or option is wrong, or passes a stated limit. The message says how to mend it."""


class Infeasible(InputError):
    """It is proven that no plan keeps the rules. The message names some that are in conflict."""


class SolverError(RuntimeError):
    """A solver is missing, refused the model, or gave an answer that cannot be trusted."""


class SolveFailed(SolverError):
    """A working solver failed on one model, which another method may well manage."""


class PatrolWarning(UserWarning):
    """The input was used, but may not be what its author meant."""


def warn(message: str) -> None:
    warnings.warn(message, PatrolWarning, stacklevel=3)


@contextmanager
def optional_stage(work: str) -> Iterator[None]:
    """Turn a solver's failure into a warning, in work that an answer can do without."""
    try:
        yield
    except SolverError as failure:
        warn(f"{work} stopped early ({failure}); the answer so far is kept, and is valid")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " (did you mean 'x'?)" for the nearest known name, or nothing if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f" (did you mean {by_folded[nearest[0]]!r}?)" if nearest else ""


def some_of(names: Iterable[str], most: int = 5) -> str:
    """Quote the first few names and count the rest."""
    names = list(names)
    shown = ", ".join(map(repr, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
