"""What commands share: exit codes, ``--json``, ``-o`` and flags of the form KEY=VALUE."""

import os
import re
from typing import Any

import click

FAILED_CHECK = 1
BAD_INPUT = 2
SOLVER_FAILURE = 3
INTERRUPTED = 130


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def _check_output(ctx: click.Context, _: click.Parameter, path: str | None) -> str | None:
    from patrol_models.basics.text import check_writable

    if path is not None:
        check_writable(path)
    return path


def refuse_overwrite(output: str | None, *inputs: str | None) -> None:
    """Refuse an output that is one of the command's own input files."""
    from patrol_models.basics.errors import InputError

    for source in inputs:
        if (
            output
            and source
            and all(map(os.path.isfile, (output, source)))
            and os.path.samefile(output, source)
        ):
            raise InputError(f"{output}: is also an input of this command; choose another name for -o")


def key_values(_: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    """KEY=VALUE for each. A layer with no table is the network's, and meanings may be listed with commas."""
    pairs = {}
    for text in ",".join(texts).split(",") if texts and parameter.name == "oneway_values" else texts:
        if "=" not in text and parameter.name == "layers":
            text = f"network={text}"
        key, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter(f"{text!r} is not {parameter.metavar}")
        pairs[key.strip().casefold()] = value.strip()
    return pairs


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


def output_option(help: str = "Also save the JSON to this file.", required: bool = False) -> Any:
    return click.option(
        "-o", "--output", metavar="FILE", callback=_check_output, required=required, help=help
    )


def proof_fields(proof: Any) -> dict[str, Any]:
    return {
        "proof": proof.verdict.value,
        "proof_reason": proof.reason,
        "proof_used_solver": proof.used_solver,
    }


def emit_json(document: dict[str, Any], as_json: bool, output: str | None = None) -> None:
    """Print the document if ``as_json``, and save it if there is an ``output``."""
    from patrol_models.basics.json_file import json_text, write_json

    if as_json:
        click.echo(json_text(document, ascii_only=True), nl=False)
    if output:
        write_json(output, document)
