"""A user's own routes: a small table of signal, order and target, or a route sheet."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.escapes import unescaped
from patrol_models.basics.text import naming
from patrol_models.files.lookalikes import warn_of_lookalikes
from patrol_models.game.instance import MAX_VERTICES
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.names import ROUTE_POST_NAMES
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.table_summary import TableSummary, account_for
from patrol_models.importing.tables.groups import agreed, grouped
from patrol_models.importing.tables.quantities import chances
from patrol_models.importing.tables.table import Row, Table
from patrol_models.questions.compare import OwnRoutes, Stops

ROLES = ("signal", "order", "target", "probability", "option", "patroller")
# Sheets round their probabilities.
SUM_WITHIN = 0.011


def read_routes(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    on_summary: Callable[[TableSummary], object] | None = None,
) -> OwnRoutes:
    """Read the routes for ``compare`` from a CSV file, a workbook or a DataFrame.

    Its columns are signal, order and target, and optionally post, patroller, option and probability.
    ``columns`` names any of these that is called otherwise. ``on_summary=print`` shows which were read.
    """
    # Routes have no shapes, so an id such as "Point (north)" is only an id.
    options = ImportOptions(columns={"geometry": "", **(columns or {})})
    with naming(label := label_of(source, "routes")):
        table = read_layer(source, "routes", ROLES, options, MAX_VERTICES).table
        reader = _Reader(table)
        reader.warn_of_slips(label)
        routes = reader.routes()
    account_for(table, "routes", label, on_summary)
    return routes


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table = table
        signal, self.target = table.column("signal"), table.column("target")
        if not (signal and self.target):
            raise InputError(
                f"needs the columns signal, order and target ({table.listing()}); "
                f"add them, or name one with --column {'target' if signal else 'signal'}=NAME"
            )
        self.signal, self.order = signal, table.column("order", numbers=True)
        self.post = table.column("post", usual=ROUTE_POST_NAMES)
        self.patroller, self.option = table.column("patroller"), table.column("option")
        self.chance = table.column("probability", numbers=True)
        self.chances = dict(zip(map(id, table.rows), chances(table, self.chance, math.nan), strict=True))
        # Only a route sheet has these.
        self.drawn_by = table.use("drawn_by", table.tag("drawn by"))
        self.escaped = table.use("escaped", table.tag("escaped") if self.drawn_by else None)

    def _name(self, row: Row, column: str | None) -> str:
        text = row.id(column)
        if self.drawn_by:
            # A route sheet puts an apostrophe before what a spreadsheet would not keep as text.
            text = re.sub(r"""^'|(?<=;)'(?=[\s"]*[=+@-])""", "", text)
        return unescaped(text) if row.text(self.escaped) else text

    def warn_of_slips(self, label: str) -> None:
        if self.drawn_by:
            return
        rows = self.table.rows
        for kind, column in (
            ("signals", self.signal),
            ("patrollers", self.patroller),
            ("options", self.option),
        ):
            warn_of_lookalikes(dict.fromkeys(row.text(column) for row in rows), kind, label)
        if empty := [row for row in rows if not row.text(self.target)]:
            more = f" (and {len(empty) - 1:,} more)" * (len(empty) > 1)
            warn(f"{label}: {empty[0].where}{more} has no {self.target!r}, so it is no stop")

    def routes(self) -> OwnRoutes:
        rows = self.table.rows
        for row in rows:
            row.required_id(self.signal)
        rows_of = _split(rows, self.patroller)
        team = sorted(rows_of, key=lambda name: (len(name), name))
        posts = self._posts([rows_of[who] for who in team])
        if agreed(rows, self.drawn_by, lambda row: row.text(self.drawn_by) != "all", "the same team"):
            return OwnRoutes([self._draw(rows_of[who], [who]) for who in team], posts)
        return OwnRoutes([self._draw(rows, team)], posts)

    def _posts(self, team: Sequence[Sequence[Row]]) -> list[str]:
        mend = "a patroller has one post, so make them agree, or tell a team apart in a column 'patroller'"
        read = partial(self._name, column=self.post)
        posts = [agreed(own, self.post, read, "the same patroller", mend) for own in team]
        if any(posts) and None in posts:
            raise InputError(
                f"{team[posts.index(None)][0].where}: this patroller has no {self.post!r}, though others do; "
                "give it for all or for none"
            )
        return list(filter(None, posts))

    def _draw(self, rows: Sequence[Row], team: Sequence[str]) -> dict[str, list[Stops]]:
        draw: dict[str, list[Stops]] = {}
        for signal, own in grouped(rows, partial(self._name, column=self.signal)).items():
            options = list(_split(own, self.option).values())
            shares = [self._chance(option, len(options)) for option in options]
            if abs((total := sum(shares)) - 1) > SUM_WITHIN:
                raise InputError(
                    f"the probabilities under signal {signal!r} sum to {total:g}; make them sum to 1"
                )
            walks = (_split(option, self.patroller) for option in options)
            draw[signal] = [
                (share / total, [self._stops(rows_of.get(who, ())) for who in team])
                for share, rows_of in zip(shares, walks, strict=True)
            ]
        return draw

    def _chance(self, rows: Sequence[Row], options: int) -> float:
        mend = "make them agree, or number the routes in a column 'option'"
        given = agreed(rows, self.chance, lambda row: self.chances[id(row)], "the same route", mend)
        return 1 / options if given is None else given

    def _stops(self, rows: Sequence[Row]) -> list[str]:
        places: dict[float, Row] = {}
        for number, row in enumerate(row for row in rows if row.text(self.target)):
            place = self.table.number(row, self.order) if self.order else number
            if (other := places.setdefault(place, row)) is not row:
                raise InputError(
                    f"{row.where}: {self.order!r} is {place:g}, as in {other.where}; "
                    "give each stop its own, or tell routes apart in a column 'patroller' or 'option'"
                )
        return [self._name(places[place], self.target) for place in sorted(places)]


def _split(rows: Sequence[Row], column: str | None) -> dict[str, list[Row]]:
    """The rows of each patroller or option. An empty cell among filled ones would pass for one more."""
    groups = grouped(rows, lambda row: row.text(column))
    if "" in groups and len(groups) > 1:
        filled = next(row for row in rows if row.text(column))
        raise InputError(
            f"{groups[''][0].where}: {column!r} is empty, but {filled.where} has {filled.text(column)!r}; "
            "fill it in on every row"
        )
    return groups
