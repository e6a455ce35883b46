"""A result as text for a terminal or a pipe."""

import math
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from rich.console import Console, JustifyMethod, RenderableType
from rich.table import Column, Table
from rich.text import Text

from patrol_models.basics.errors import counted
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import Landmarks
from patrol_models.game.nuisance import nuisances
from patrol_models.game.place_names import name_and_position
from patrol_models.game.result import Result, Status, likeliest_first
from patrol_models.game.scope import given_posts
from patrol_models.game.threat import by_ringing, ringings
from patrol_models.game.variations import as_solved
from patrol_models.report.exposure import Exposure, exposures
from patrol_models.report.findings import (
    bound_text,
    gap_text,
    in_doubt,
    is_pure,
    outcome_text,
    provers_text,
    ranked_posts,
    remarks,
    rival_notes,
    slack_text,
    status_text,
)
from patrol_models.report.threats import (
    NOISY_SIGNALS,
    NUISANCE_HEADINGS,
    NUISANCE_NOTE,
    attack_text,
    comparison_notes,
    joint_text,
    nuisance_cells,
    protection_note,
    worst_label,
)
from patrol_models.report.wording import (
    SLIM_CHANCE,
    chance_text,
    joined,
    loss_text,
    number,
    percent,
    plan_scope_text,
    post_names,
    posts_text,
    route_text,
    shown,
    start_text,
    time_text,
    utility_text,
)

if TYPE_CHECKING:
    from patrol_models.questions.compare import Rival

# How much an abridged report shows.
ROUTE_ROWS = 16
OPTIONS_PER_SIGNAL = 4
ROUTE_WIDTH = 80
EXPOSED_TARGETS = 8
# Longer output repeats the headline at its end, where a terminal leaves the reader.
SCREEN_LINES = 24
UNLIMITED_WIDTH = 10**8


def print_result(instance: Instance, result: Result, *, every_route: bool = False) -> None:
    """Print the headline, the routes and the most exposed targets; long route tables are abridged."""
    console = _console()
    rows = exposures(instance, result)
    parts = [
        _headline(instance, result),
        *_routes(instance, result, rows, every_route, console.width),
        *_exposed(instance, result, rows),
        *_nuisances(instance, result, every_route),
        *_post_values(instance, result),
    ]
    if sum(part.row_count + 1 if isinstance(part, Table) else 1 for part in parts) > SCREEN_LINES:
        loss = loss_text(instance, result.loss)
        parts += [
            "",
            Text(f"Wait at {posts_text(result, instance)}: loss {loss}, {status_text(result)}.", "bold"),
        ]
        parts += filter(None, [plan_scope_text(instance, result)])
    print_parts(parts)


def print_parts(parts: Sequence[RenderableType]) -> None:
    console = _console()
    if console.is_terminal:
        for part in parts:
            console.print(part)
        return
    for part in parts:
        for line in console.render_lines(part, pad=False):
            print("".join(segment.text for segment in line).rstrip())


def print_comparison(instance: Instance, rivals: Sequence["Rival"], result: Result | None = None) -> None:
    """``result`` is the optimal plan, whose premises hold for every row."""
    table = plain_table(Plan="left", Loss="right", Difference="left", Weakest="left", Post="left")
    for above, rival in zip([None, *rivals], rivals, strict=False):
        note = ", ".join(
            rival_notes(instance, rival, rivals[0]) + ["best found, not proven"] * (not rival.proven)
        )
        names = post_names(instance, rival.posts)
        is_repeat = above and rival.posts == above.posts and tuple(names) != rival.posts
        table.add_row(
            rival.name,
            loss_text(instance, rival.loss),
            note,
            attack_text(rival.best_attack) if rival.best_attack else shown(rival.worst_target),
            "the same" if is_repeat else joined(names),
        )
    notes = [plan_scope_text(instance, result), *comparison_notes(result)] if result else []
    print_parts([table, *filter(None, notes)])


def _console() -> Console:
    on_terminal = sys.stdout.isatty()
    # With markup and emoji off, no id is read as anything but text.
    return Console(
        markup=False,
        emoji=False,
        highlight=False,
        force_terminal=on_terminal,
        width=None if on_terminal else UNLIMITED_WIDTH,
    )


def plain_table(*, show_header: bool = True, **columns: JustifyMethod) -> Table:
    return Table(
        *(Column(name.replace("_", " "), justify=side, overflow="fold") for name, side in columns.items()),
        box=None,
        pad_edge=False,
        show_header=show_header,
        header_style="dim",
    )


def _headline(instance: Instance, result: Result) -> Table:
    table = plain_table(show_header=False, label="left", text="left")
    table.columns[0].style, table.columns[0].no_wrap = "bold", True
    proven = result.status == Status.OPTIMAL
    rival = "deterministic response" if is_pure(result) else "strategy"
    for label, text in _posts(instance, result):
        table.add_row(label, Text(text, "bold" if label else ""))
    table.add_row(
        "Status", Text(status_text(result), "green" if proven and not in_doubt(result) else "yellow")
    )
    table.add_row("Loss", f"{loss_text(instance, result.loss)} (the attacker's expected gain)")
    rival += " that keeps the rules" * bool(result.rules)
    if result.objective is not None:
        table.add_row("Objective", f"{number(result.objective)} (as your rules define it)")
    claim = "loses less" if result.objective is None else "does better"
    table.add_row("Bound", f"{bound_text(instance, result)} (no {rival} {claim})")
    table.add_row("Gap", gap_text(instance, result))
    if provers := provers_text(result.run.get("proved_by")):
        table.add_row("Proved by" if proven else "Bound by", provers)
    why = " (two attacks may cost more than the largest value)" * (
        result.defender_utility < 0 and result.is_wider
    )
    table.add_row("Utility", utility_text(result.defender_utility) + why)
    if "margin" in result.run.get("options", ()) and not (result.has_spread or result.is_wider):
        table.add_row("Slack", slack_text(result.slack))
    if given := given_posts(result.run):
        others = len(result.posts) - len(given)
        which = joined(post_names(instance, given))
        table.add_row(
            "Given",
            f"{which}; "
            + (f"{counted(others, 'more post')} chosen freely" if others > 0 else "no other post was tried"),
        )
    for label, sentence in remarks(instance, result):
        table.add_row(label, sentence)
    return table


def _posts(instance: Instance, result: Result) -> Iterator[tuple[str, str]]:
    landmarks, team = Landmarks(instance), len(result.posts) > 1
    places = {post: name_and_position(post, landmarks.description(post)) for post in set(result.posts)}
    if all(place == (post, "") for post, place in places.items()):
        yield "Post" + "s" * team, joined([shown(post) for post in result.posts])
        return
    for patroller, post in enumerate(result.posts, 1):
        name, position = places[post]
        yield f"Post {patroller}" if team else "Post", shown(name)
        if position:
            yield "", position


def _routes(
    instance: Instance, result: Result, rows: list[Exposure], every_route: bool, screen_width: int
) -> Iterator[RenderableType]:
    signals, draws = ringings(game := as_solved(instance, result)), by_ringing(game, result)
    sizes = [sum(len(play.routes) for own in draws for play in own.get(s.id, ())) for s in signals]
    # Joint responses are many, so an overview has them only if everything fits.
    if not every_route and sum(sizes) > ROUTE_ROWS:
        signals = signals[: len(instance.signals)]
    total = sum(sizes[: len(signals)])
    abridged, timed = not every_route and total > ROUTE_ROWS, result.time_away is not None
    if abridged:
        rank = {row.target.id: place for place, row in enumerate(rows)}
        signals.sort(key=lambda signal: min(map(rank.__getitem__, signal.targets), default=len(rank)))
    most_options = max(OPTIONS_PER_SIGNAL, ROUTE_ROWS // (len(signals) * len(result.posts)))
    team = len(result.posts) > 1
    # What a line holds besides the signal and the stops.
    trimmings = len("  Chance  " + "10 min 10 s  " * timed + "patroller 1: " * team + " -> 99 more")
    room = screen_width - trimmings - max(len(signal.id) for signal in signals)
    width = min(ROUTE_WIDTH, room) if abridged else math.inf
    table = plain_table(Signal="left", Chance="right", Away="right", Route="left")
    starts = list(map(start_text, result.posts, post_names(instance, result.posts)))
    time = partial(time_text, unit=instance.time_unit)
    routes_shown = signals_shown = 0
    for signal in signals:
        if abridged and table.row_count >= ROUTE_ROWS:
            break
        signals_shown += 1
        label = shown(signal.id)
        for first, responses in enumerate(draws, 1):
            plays = likeliest_first(responses.get(signal.id, ()))
            kept = plays[:most_options] if abridged and len(plays) > most_options + 1 else plays
            for play in kept:
                chance, away = percent(play.probability), time(play.duration) if play.duration else ""
                for patroller, route in enumerate(play.routes, first):
                    who = f"patroller {patroller}: " if team else ""
                    text = route_text(route, width, time, starts[patroller - 1], brief=not every_route)
                    text += ", ready for the next alarm" * (play.duration == 0 and len(route.path) == 1)
                    table.add_row(label, chance, away, who + text)
                    label = chance = away = ""
                    routes_shown += 1
            if rest := plays[len(kept) :]:
                chance = percent(sum(play.probability for play in rest))
                table.add_row("", chance, "", Text(f"{len(rest)} other options", "dim"))
    if not timed:
        del table.columns[2]
    given = "planned arrivals, and their chances of being in time" if result.has_spread else "arrival times"
    yield from ("", Text(f"Routes (with {given})", "bold"), table)
    if abridged:
        yield (
            f"Abridged: {routes_shown:,} of {counted(total, 'route')}, for {signals_shown:,} of "
            f"{counted(len(signals), 'signal')}. --all-routes prints every route in full."
        )
    elif any(str(text).endswith(f"more under {SLIM_CHANCE:.0%}") for text in table.columns[-1].cells):
        yield "--all-routes prints every route in full."
    if timed:
        yield "Away is the time until everyone is back at the post, by the quickest way."
    if result.joint_responses:
        yield f"{joint_text(result)}: repeat --signal in `patrol respond`."


def _exposed(instance: Instance, result: Result, rows: list[Exposure]) -> Iterator[RenderableType]:
    exposed = [row for row in rows if row.loss > 0]
    yield ""
    if not exposed:
        yield "Every target is always reached in time."
        return
    table = plain_table(Target="left", Value="right", Protected="right", Loss="right", Note="left")
    for row in exposed[:EXPOSED_TARGETS]:
        notes = [worst_label(result)] * row.worst + ["out of reach"] * (not row.reachable)
        notes += [f"{chance_text(row.best_chance)} even by a direct run"] * row.is_doubtful
        notes += ["open while the post is empty"] * bool(result.time_away and not row.earliest)
        notes += ["no sensor"] * (not row.target.detection)
        cells = (number(row.target.value), percent(row.coverage), loss_text(instance, row.loss))
        table.add_row(shown(row.target.id), *cells, "; ".join(notes))
    yield from (Text(f"Most exposed targets ({table.row_count} of {len(rows):,})", "bold"), table)
    yield from filter(None, [protection_note(result)])
    if (tied := sum(row.worst for row in rows)) > EXPOSED_TARGETS:
        yield f"{tied:,} targets tie as the attacker's best choice."
    if beyond := sum(not row.reachable for row in rows):
        yield f"{counted(beyond, 'target')} cannot be reached in time from any post of this plan."


def _nuisances(instance: Instance, result: Result, every_signal: bool) -> Iterator[RenderableType]:
    if not (rows := nuisances(instance, result)):
        return
    sides: dict[str, Any] = dict.fromkeys(NUISANCE_HEADINGS, "right") | {NUISANCE_HEADINGS[0]: "left"}
    table = plain_table(**sides)
    for row in rows if every_signal else rows[:NOISY_SIGNALS]:
        table.add_row(*nuisance_cells(instance, row))
    title = f"False alarms, the costliest first ({table.row_count:,} of {counted(len(rows), 'signal')})"
    yield from ("", Text(title, "bold"), table, NUISANCE_NOTE)


def _post_values(instance: Instance, result: Result) -> Iterator[RenderableType]:
    if not result.post_values:
        return
    table = plain_table(Post="left", Outcome="left")
    landmarks = Landmarks(instance)
    for post, record in ranked_posts(result):
        table.add_row(shown(landmarks.name(post)), outcome_text(instance, record))
    yield from ("", Text("Every post, best first", "bold"), table)
