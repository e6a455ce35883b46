"""Draw a timed tour for one shift from a walk."""

import csv
import io
import math
import random
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from patrol_models.basics.checks import as_count, as_number
from patrol_models.basics.errors import InputError
from patrol_models.game.round_loss import step_shares
from patrol_models.game.rounds import Rounds, chain_faults, places
from patrol_models.report.directions import Directions
from patrol_models.report.gpx import gpx_document
from patrol_models.report.sheet import as_text
from patrol_models.report.wording import SECONDS_IN, post_text

MOST_STEPS = 2_000_000


@dataclass(frozen=True)
class Call:
    """The tour reaches ``vertex`` along the ``path``, which is only the vertex at the first call."""

    vertex: str
    arrive: float
    leave: float
    path: tuple[str, ...]


def draw_schedule(rounds: Rounds, duration: float | str, seed: int | None = None) -> list[Call]:
    """Draw a tour that lasts the ``duration``: a number in the instance's unit, or text such as "8h".

    The draw uses the operating system's randomness. Give a ``seed`` only for tests and drills.
    """
    if faults := chain_faults(rounds) + ["a move has no 'steps'"] * any(
        not m.steps for s in rounds.states for m in s.next
    ):
        raise InputError(f"{faults[0]}; use a file as `patrol rounds -o` writes it")
    end = _duration(duration, rounds.guide.time_unit if rounds.guide else "")
    if end > MOST_STEPS * rounds.step:
        raise InputError(
            f"the shift is over the limit of {MOST_STEPS:,} steps of {rounds.step:g}; draw a shorter one"
        )
    chance = random.SystemRandom() if seed is None else random.Random(as_count(seed, "the seed"))
    (state,) = chance.choices(rounds.states, step_shares(rounds).tolist())
    way: tuple[str, ...] = (state.vertex,)
    calls, arrived, steps = [], 0, 0
    while steps * rounds.step < end:
        (move,) = chance.choices(state.next, [move.probability for move in state.next])
        if len(path := rounds.path(state, move)) > 1:
            calls.append(Call(state.vertex, arrived * rounds.step, steps * rounds.step, way))
            arrived, way = steps + (move.steps or 1), path
        state, steps = rounds.states[move.state], steps + (move.steps or 1)
    return [*calls, Call(state.vertex, arrived * rounds.step, steps * rounds.step, way)]


def _duration(given: float | str, unit: str) -> float:
    if not isinstance(given, str) or re.fullmatch(r"[\d.e+-]+", given.strip()):
        try:
            return as_number(float(given), "the duration", 0)
        except (TypeError, ValueError):
            raise InputError(f"the duration is {given!r}; give a time of at least 0, such as 8h") from None
    text = given.strip().casefold()
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", text):
        text = f"{clock[1]}h {clock[2]}min {clock[3] or 0}s"
    terms = [
        (count, "min" if word == "m" else word)
        for count, word in re.findall(r"(\d+(?:\.\d+)?) ?([a-z]+)", text)
    ]
    if not re.fullmatch(r"(\d+(\.\d+)? ?[a-z]+ ?)+", text) or any(
        word not in SECONDS_IN for _, word in terms
    ):
        raise InputError(f"the duration is {given!r}; write it as 8h, 90min, 7:30, or a plain number")
    if unit.casefold() not in SECONDS_IN:
        raise InputError(
            f"the duration is {given!r}, but the instance has no known 'time_unit'; give a plain number"
        )
    return sum(float(count) * SECONDS_IN[word] for count, word in terms) / SECONDS_IN[unit.casefold()]


def _since_start(directions: Directions, time: float) -> str:
    """A tour keeps its seconds after the first hour too, since a stay may be shorter than a minute."""
    hour = 3600 / SECONDS_IN.get(directions.guide.time_unit.casefold(), math.nan)
    if not time > hour:
        return directions.time(time)
    hours, seconds = divmod(math.floor(time / hour * 3600 + 1e-6), 3600)
    return " ".join(directions.time(part * hour) for part in (hours, seconds / 3600) if part)


def _names(rounds: Rounds) -> dict[str, str]:
    return {vertex: post_text(vertex, description) for vertex, description in places(rounds).items()}


def schedule_lines(rounds: Rounds, calls: Sequence[Call]) -> Iterator[str]:
    directions, names = Directions(rounds.guide), _names(rounds)
    arrivals = [_since_start(directions, call.arrive) for call in calls]
    width = max(map(len, arrivals))
    for call, arrival in zip(calls, arrivals, strict=True):
        stay = f", stay until {_since_start(directions, call.leave)}" * (call.leave > call.arrive)
        way = f": {directions.way(call.path)}" if len(call.path) > 2 - directions.has_streets else ""
        yield f"{arrival:>{width}}  {names[call.vertex]}{stay}{way}"


def schedule_csv(rounds: Rounds, calls: Sequence[Call]) -> str:
    directions, writer = Directions(rounds.guide), csv.writer(text := io.StringIO())
    writer.writerow(["order", "vertex", "arrive", "leave", "way"])
    for number, call in enumerate(calls, 1):
        way = as_text(directions.way(call.path)) if len(call.path) > 1 else ""
        writer.writerow([number, as_text(call.vertex), f"{call.arrive:.12g}", f"{call.leave:.12g}", way])
    # The mark tells Excel that this is UTF-8.
    return "\ufeff" + text.getvalue()


def schedule_gpx(rounds: Rounds, calls: Sequence[Call]) -> str:
    """A waypoint for each call, which says when to arrive and when to leave."""
    directions, names, stops = Directions(rounds.guide), _names(rounds), []
    for number, call in enumerate(calls, 1):
        arrive, leave = (_since_start(directions, time) for time in (call.arrive, call.leave))
        then = f"stay until {leave}, then leave" if call.leave > call.arrive else f"leave at {leave}"
        stops.append((call.vertex, f"{number}. {names[call.vertex]}", f"arrive at {arrive}, {then}"))
    path = (calls[0].vertex, *(vertex for call in calls for vertex in call.path[1:]))
    return gpx_document(directions, stops, [path], "Rounds")
