"""The routes of a result, numbered the same way in every report."""

from collections.abc import Iterator
from dataclasses import dataclass

from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal
from patrol_models.game.result import Result, Route, likeliest_first
from patrol_models.game.threat import Ringing, by_ringing, ringings
from patrol_models.game.timetable import retimed
from patrol_models.game.variations import as_solved


@dataclass(frozen=True)
class Walk:
    """``patroller`` counts from 1. The ``route`` lists all the signal's targets that it may reach in time."""

    patroller: int
    route: Route

    @property
    def path(self) -> tuple[str, ...]:
        return self.route.path


@dataclass(frozen=True)
class Option:
    """One outcome of a draw. ``drawn_by`` is the patroller who draws it alone, or None if all follow it.

    ``signal`` names the ``signals`` that ring. ``duration`` is the time away, if they have false alarms.
    """

    signal: str
    signals: tuple[str, ...]
    number: int
    probability: float
    drawn_by: int | None
    walks: tuple[Walk, ...]
    duration: float | None


def options(instance: Instance, result: Result, only: Signal | Ringing | None = None) -> Iterator[Option]:
    """The options of one signal or set of signals, or of all; the likeliest of each draw first."""
    instance, alone = as_solved(instance, result), result.independent_responses is not None
    draws = by_ringing(instance, result)
    for signal in ringings(instance) if only is None else [only]:
        names = signal.signals if isinstance(signal, Ringing) else (signal.id,)
        for first, responses in enumerate(draws, 1):
            for number, play in enumerate(likeliest_first(responses[signal.id]), 1):
                walks = tuple(
                    Walk(patroller, retimed(instance, route, signal.targets, result.margin or 0))
                    for patroller, route in enumerate(play.routes, first)
                )
                yield Option(
                    signal.id, names, number, play.probability, first if alone else None, walks, play.duration
                )
