from typing import Any

import click

from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.cli.output import deliver, json_option, output_option


def _whole_numbers(ctx: click.Context, _: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of whole numbers; write it as 1,2,3") from None


@click.command("generate", cls=CheckedCommand)
@click.argument("family")
@click.option("--targets", type=int, metavar="N", help="How many targets.")
@click.option("--density", type=float, metavar="D", help="The share of all pairs that an edge joins.")
@click.option("--signals", type=int, metavar="N", help="How many signals.")
@click.option("--signal-size", type=int, metavar="N", help="How many targets raise each signal.")
@click.option("--vertices", type=int, metavar="N", help="How many vertices.")
@click.option("--sizes", metavar="A,B,...", callback=_whole_numbers, help="The list to partition.")
@click.option("--graph", metavar="FILE", help="A network file, of any format that `patrol import` reads.")
@click.option("--seed", type=int, metavar="S", help="The same seed gives the same instance.  [default: 0]")
@json_option
@output_option("Save the instance to this file instead of printing it.")
def command(family: str, as_json: bool, output: str | None, **flags: Any) -> None:
    """Make a seeded instance of one FAMILY.

    \b
    hard               --targets --density
    multi-signal       --targets --density --signals --signal-size
    line, cycle, star  --targets
    two-level-star     --sizes
    hamiltonian        --graph
    grid               --targets --vertices --signals
    fair-site          --targets --signals
    """
    from patrol_models.generators import generate

    parameters = {name: value for name, value in flags.items() if value is not None}
    if "graph" in parameters:
        from patrol_models.importing.networks.network_file import read_network

        parameters["graph"] = read_network(parameters["graph"]).to_networkx()
    deliver(generate(family, **parameters).to_dict(), as_json or not output, lambda: None, output)
