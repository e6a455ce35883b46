from typing import Any

import click

from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.cli.output import FAILED_CHECK, deliver, json_option, output_option
from patrol_models.cli.solver_flags import Share

IN_PLACE = "in place of the plan's own and of its margin"


@click.command("simulate", cls=CheckedCommand)
@click.argument("instance")
@click.argument("result")
@click.option(
    "--trials", type=int, default=20_000, show_default=True, metavar="N", help="Attacks on each target."
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="For all the draws.")
@click.option(
    "--travel-spread", type=Share(), help=f"Standard deviation of the pace, {IN_PLACE}: 0.2 or 20%."
)
@click.option("--deadline-spread", type=Share(), help=f"That of each deadline, as a share of it, {IN_PLACE}.")
@click.option(
    "--pace",
    type=click.Choice(["shared", "per-leg"]),
    default="shared",
    show_default=True,
    help="One pace for the whole response, as in the model, or one for each leg of each patroller.",
)
@click.option(
    "--law",
    type=click.Choice(["normal", "lognormal"]),
    default="normal",
    show_default=True,
    help="Of paces and deadlines: the model's, or a skewed one with the same mean and spread.",
)
@click.option(
    "--false-alarms",
    metavar="RATE",
    help="False alarms of every signal, in place of the plan's own: 2/day, or a number per unit of time.",
)
@click.option(
    "--attacks", type=int, metavar="N", help="Targets struck at once, in place of the plan's own: 1 or 2."
)
@click.option(
    "--decoys", type=int, metavar="N", help="Signals set off besides, in place of the plan's own: 0 or 1."
)
@click.option("--all-targets", is_flag=True, help="List every target, and not only the worst.")
@json_option
@output_option()
def command(
    instance: str, result: str, all_targets: bool, as_json: bool, output: str | None, **settings: Any
) -> None:
    """Play random attacks against a plan, and count those that it stops."""
    import patrol_models as pm
    from patrol_models.game.rounds import load_plan

    game, plan = pm.load(instance), load_plan(result)
    found = pm.simulate(game, plan, **settings)

    def show() -> None:
        from patrol_models.cli.simulation_output import print_simulation

        print_simulation(game, plan, found, all_targets)

    deliver(found.to_dict(), as_json, show, output)
    if found.agrees is False:
        raise SystemExit(FAILED_CHECK)
