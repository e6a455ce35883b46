"""What the tables of doors and of stairs share: rows with one or two positions, and floors."""

from collections.abc import Sequence

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.instance import MAX_TARGETS
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.geometry.sources import Source, read_layer
from patrol_models.importing.networks.levels import floors_in
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.table import Row

Columns = tuple[str, str]


class PlanTable:
    def __init__(self, source: Source, kind: str, levels: Sequence[str], options: ImportOptions) -> None:
        self.table = read_layer(source, kind, ("x", "y", "floor"), options, MAX_TARGETS).table
        self._levels = levels

    def column(self, *names: str) -> str | None:
        return self.table.use(names[0], self.table.find(names))

    def floor_column(self) -> str | None:
        column = self.table.optional("floor") or self.column("floors", "levels", "serves")
        named = {level for row in self.table.rows for level in floors_in(row.text(column))} - {"all"}
        if self._levels == [""] and len(named) > 1:
            raise InputError(
                f"has the floors {some_of(sorted(named))}, but there is one plan; add the others with --floor"
            )
        return column

    def position_columns(self) -> tuple[Columns, Columns | None]:
        """Those of the first position, and of the second if there is one."""
        if (xs := self.table.at_ends("x")) and (ys := self.table.at_ends("y")):
            return (xs[0], ys[0]), (xs[1], ys[1])
        x, y = (self.table.optional(axis) or self.column(axis) for axis in "xy")
        if not (x and y):
            raise InputError(f"needs the columns x and y ({self.table.listing()})")
        x2, y2 = (self.column(f"to-{axis}", f"{axis}2", f"{axis} to", f"end {axis}") for axis in "xy")
        return (x, y), (x2, y2) if x2 and y2 else None

    def point(self, row: Row, columns: Columns) -> Point:
        return self.table.number(row, columns[0]), self.table.number(row, columns[1])

    def levels(self, row: Row, column: str | None) -> Sequence[str]:
        """A cell may name several floors, as "0-3", "0;2" and "all" do."""
        named = floors_in(row.text(column))
        if named == ("all",) or self._levels == [""] or (not named and len(self._levels) == 1):
            return self._levels
        return [known_level(level, self._levels, row.where) for level in named or ("",)]

    def warn_of_unread(self, label: str) -> None:
        if unread := self.table.ignored():
            warn(f"{label}: not read: {some_of(unread)}")


def known_level(level: str, levels: Sequence[str], where: str) -> str:
    if level not in levels:
        fault = f"floor {level!r} has no plan" if level else "has no 'floor'"
        raise InputError(
            f"{where}: {fault}; the floors are {some_of(levels, 20)}, as --level and --floor say"
        )
    return level
