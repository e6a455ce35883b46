"""What ``solve`` and ``pure`` do with a result."""

from collections.abc import Callable, Mapping

import click

from patrol_models.cli.output import deliver
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result

all_routes_option = click.option("--all-routes", is_flag=True, help="Print every route in full.")


def deliver_result(
    game: Instance,
    result: Result,
    as_json: bool,
    output: str | None,
    all_routes: bool,
    others: Mapping[str | None, Callable[[], bytes]] | None = None,
) -> None:
    def show() -> None:
        from patrol_models.report.terminal import print_result

        print_result(game, result, every_route=all_routes)

    deliver(result.to_dict() if as_json or output else {}, as_json, show, output, others)
