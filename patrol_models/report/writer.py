"""Check a result, and write it in the format that the file's name asks for."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.basics.text import FilePath, check_writable, naming, write_together
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal
from patrol_models.game.precision import OF_LARGEST_VALUE, Precision
from patrol_models.game.result import Result, Status, check_solved_for
from patrol_models.game.rounds import Rounds, State
from patrol_models.game.steps import steps_along
from patrol_models.game.threat import ringings
from patrol_models.game.variations import as_planned, as_solved
from patrol_models.game.verification import verify
from patrol_models.questions.options import Options
from patrol_models.report.figure import pdf_bytes, png_bytes, svg_bytes
from patrol_models.report.gis import geojson_bytes
from patrol_models.report.page import page_bytes
from patrol_models.report.response import no_joint_response, signal_ids
from patrol_models.report.rounds import rounds_page_bytes
from patrol_models.report.sheet import sheet_bytes

if TYPE_CHECKING:
    from patrol_models.questions.compare import Comparison, OwnRoutes

FIXED_PLAN_SECONDS = 5.0
_FORMATS = {
    ".png": png_bytes,
    ".svg": svg_bytes,
    ".pdf": pdf_bytes,
    ".geojson": geojson_bytes,
    ".csv": sheet_bytes,
}


def write_report(
    instance: Instance,
    result: Result | Rounds,
    path: FilePath,
    *,
    signal: str | Collection[str] | None = None,
    comparison: "Comparison | None" = None,
) -> None:
    """Write a page (.html), a figure (.png, .svg, .pdf), a GIS layer (.geojson) or a route sheet (.csv).

    With a ``signal``, the page opens on it, a figure draws its routes, and the layer and the sheet hold
    only its routes. It may list signals that ring together.
    The page shows the ``comparison``, or else makes a quick one. Rounds have only a page.
    Raises ``InputError`` if the result does not verify against the instance.
    """
    check_writable(path)
    write_together({path: report_bytes(instance, result, path, signal, comparison)})


def report_bytes(
    instance: Instance,
    result: Result | Rounds,
    path: FilePath,
    signal: str | Collection[str] | None = None,
    comparison: "Comparison | None" = None,
) -> bytes:
    if not isinstance(result, Result | Rounds):
        own = {"SensorDesign": "its .instance and .result", "TeamSize": "one of its .results"}
        mend = own.get(kind := type(result).__name__, "its .result" if hasattr(result, "result") else "one")
        raise InputError(f"a report is of a Result or of Rounds, not of a {kind}; give {mend}")
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", *_FORMATS):
        raise InputError(f"{path}: is no kind of report; end the name in one of .html, {', '.join(_FORMATS)}")
    signals = [] if signal is None else [_signal_named(instance, name) for name in signal_ids(signal)]
    names = [own.id for own in signals]
    if isinstance(result, Rounds):
        if suffix != ".html" or comparison:
            raise InputError(f"{path}: rounds have only a page, with no comparison; end the name in .html")
        if len(names) > 1:
            raise no_joint_response(result, names)
        return rounds_page_bytes(instance, checked_rounds(instance, result), next(iter(signals), None))
    result = checked_result(instance, result)
    chosen = next((own for own in ringings(as_solved(instance, result)) if {*own.signals} == {*names}), None)
    if names and chosen is None:
        raise no_joint_response(result, names)
    with naming(path):
        if suffix == ".html":
            return page_bytes(
                instance, result, chosen, (comparison or comparison_for(instance, result)).all_rows
            )
        return _FORMATS[suffix](instance, result, chosen)


def comparison_for(instance: Instance, result: Result, own: "OwnRoutes | None" = None) -> "Comparison":
    """Simpler plans from the result's own posts."""
    from patrol_models.questions.compare import Comparison, rivals

    return Comparison(
        rivals(instance, result, result.posts, Options(time_limit=FIXED_PLAN_SECONDS), own), result
    )


def checked_result(instance: Instance, result: Result) -> Result:
    """Refuse a result whose report would say false things about this instance."""
    gap = result.loss - result.loss_bound
    nearly = (
        result.status == Status.OPTIMAL
        and not result.rules
        and gap <= OF_LARGEST_VALUE * instance.largest_value
    )
    if nearly and not Precision.of(instance).meets(result.loss, result.loss_bound):
        # Release 0.1.0 measured the gap against the largest value alone. Its plans are valid all the same.
        warn(f"the result is marked optimal, but its loss is {gap:.6g} above its bound; solve again")
        result = replace(result, status=Status.GAP)
    _refuse_invalid(instance, result)
    # The routes may still work in an edited game, but the bound, and with it "optimal", may not hold.
    return result.of(instance)


def checked_rounds(instance: Instance, rounds: Rounds) -> Rounds:
    """As ``checked_result``. Moves that do not say how many steps they take are told."""
    _refuse_invalid(instance, rounds)
    check_solved_for(instance, rounds.run)
    planned = as_planned(instance, rounds.margin, rounds.closed)

    def timed(state: State) -> State:
        moves = (
            replace(m, steps=steps_along(planned, rounds.path(state, m), rounds.step)) for m in state.next
        )
        return replace(state, next=tuple(moves))

    return replace(rounds, states=tuple(map(timed, rounds.states)))


def _refuse_invalid(instance: Instance, result: Result | Rounds) -> None:
    if problems := verify(instance, result).problems:
        more = f" (and {len(problems) - 1:,} more problems)" if len(problems) > 1 else ""
        raise InputError(
            f"the result does not verify against this game: {problems[0]}{more}; "
            "give the instance that it was solved for, or solve again"
        )


def _signal_named(instance: Instance, name: str) -> Signal:
    signals = {signal.id: signal for signal in instance.signals}
    if name not in signals:
        raise InputError(
            f"signal {name!r} is not in the game{suggestion(name, signals)}; "
            f"choose from {some_of(signals, 10)}"
        )
    return signals[name]
