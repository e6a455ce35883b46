"""``--plan FILE``: the user's own routes, for the commands that compare them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from patrol_models.cli.output import key_values, tell

if TYPE_CHECKING:
    from patrol_models.questions.compare import OwnRoutes


def routes_options(name: str) -> Callable[[Any], Any]:
    plan = click.option(
        "--plan",
        name,
        metavar="FILE",
        help="Your own routes, to compare: a route sheet, or a table of signal, order and target. "
        "Add a column post for where the patroller waits today, and patroller for a team.",
    )
    column = click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=NAME",
        callback=key_values,
        help="The role of a column of --plan, such as order=Priority.",
    )
    return lambda command: plan(column(command))


def own_routes(path: str | None, columns: dict[str, str]) -> "OwnRoutes | None":
    if not path:
        if columns:
            raise click.UsageError("--column names a column of your routes; give them with --plan")
        return None
    from patrol_models.importing.routes import read_routes

    return read_routes(path, columns=columns, on_summary=lambda read: tell(str(read)))
