"""What ``solve`` and ``pure`` do with a result."""

import click

from patrol_models.cli.output import emit_json
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result

all_routes_option = click.option("--all-routes", is_flag=True, help="Print every route in full.")


def emit_result(game: Instance, result: Result, as_json: bool, output: str | None, all_routes: bool) -> None:
    emit_json(result.to_dict(), as_json, output)
    if not as_json:
        from patrol_models.report.terminal import print_result

        print_result(game, result, every_route=all_routes)
