"""A user's own routes: a small table of signal, order and target, or a route sheet."""

import re
from collections import defaultdict

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import naming
from patrol_models.game.instance import MAX_VERTICES
from patrol_models.importing.geometry.sources import Source, label_of, read_layer
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.table import Row, Table
from patrol_models.questions.compare import OwnRoutes, Stops

# Sheets round their probabilities.
SUM_WITHIN = 0.011


def read_routes(source: Source) -> OwnRoutes:
    """Read the routes for ``compare`` from a CSV file, a workbook or a DataFrame."""
    with naming(label_of(source, "routes")):
        roles = ("signal", "order", "target", "probability")
        return _Reader(read_layer(source, "routes", roles, ImportOptions(), MAX_VERTICES).table).routes()


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.signal, self.target = table.column("signal"), table.column("target")
        if not (self.signal and self.target):
            raise InputError(
                f"needs the columns signal, order and target ({table.listing()}); add or rename them"
            )
        self.order, self.chance = (
            table.column("order", numbers=True),
            table.column("probability", numbers=True),
        )
        self.option, self.patroller = table.tag("option", "play"), table.tag("patroller", "guard")
        self.post, self.drawn_by = table.tag("post"), table.tag("drawn by")

    def _name(self, row: Row, column: str | None) -> str:
        # A route sheet puts an apostrophe before what a spreadsheet would not keep as text.
        text = row.id(column)
        return re.sub(r"^'|(?<=;)'", "", text) if self.drawn_by else text

    def routes(self) -> OwnRoutes:
        table = self.table
        patrollers = sorted(
            {row.text(self.patroller) for row in table.rows}, key=lambda name: (len(name), name)
        )
        posts = {row.text(self.patroller): name for row in table.rows if (name := self._name(row, self.post))}
        if posts and len(posts) < len(patrollers):
            raise InputError(f"gives only some patrollers a {self.post!r}; give it for all or for none")
        alone = any(row.text(self.drawn_by) not in ("", "all") for row in table.rows)
        teams = [[name] for name in patrollers] if alone else [patrollers]
        return OwnRoutes([self._draw(team) for team in teams], [posts[name] for name in patrollers if posts])

    def _draw(self, team: list[str]) -> dict[str, list[Stops]]:
        rows: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in self.table.rows:
            if row.text(self.patroller) in team:
                row.required_id(self.signal or "")
                rows[self._name(row, self.signal)][row.text(self.option)].append(row)
        draw: dict[str, list[Stops]] = {}
        for signal, options in rows.items():
            chances = [self._chance(own, len(options)) for own in options.values()]
            if abs(sum(chances) - 1) > SUM_WITHIN:
                raise InputError(
                    f"the probabilities under signal {signal!r} sum to {sum(chances):g}; make them sum to 1"
                )
            draw[signal] = [
                (
                    chance / sum(chances),
                    [self._stops([r for r in own if r.text(self.patroller) == who]) for who in team],
                )
                for chance, own in zip(chances, options.values(), strict=True)
            ]
        return draw

    def _chance(self, rows: list[Row], options: int) -> float:
        given = {
            self.table.number(row, self.chance, 0) for row in rows if self.chance in row.cells and self.chance
        }
        if len(given) > 1:
            raise InputError(
                f"{rows[0].where}: one route has several probabilities; "
                f"number the routes in a column 'option'"
            )
        return given.pop() if given else 1 / options

    def _stops(self, rows: list[Row]) -> list[str]:
        places: dict[float, Row] = {}
        for number, row in enumerate(row for row in rows if row.text(self.target)):
            place = self.table.number(row, self.order) if self.order else number
            if (other := places.setdefault(place, row)) is not row:
                raise InputError(
                    f"{row.where}: {self.order!r} is {place:g}, as in {other.where}; give each stop its own"
                )
        return [self._name(places[place], self.target) for place in sorted(places)]
