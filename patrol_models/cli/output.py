"""What commands share: exit codes, ``--json``, ``-o`` and flags of the form KEY=VALUE."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import FilePath, write_together
from patrol_models.cli.checked_command import Output

FAILED_CHECK = 1
BAD_INPUT = 2
SOLVER_FAILURE = 3
INTERRUPTED = 130


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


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


def output_option(
    help: str = "Also save the JSON to this file.", required: bool = False, is_json: bool = True
) -> Any:
    return click.option("-o", "--output", metavar="FILE", type=Output(is_json), required=required, help=help)


def proof_fields(proof: Any) -> dict[str, Any]:
    return {
        "proof": proof.verdict.value,
        "proof_reason": proof.reason,
        "proof_used_solver": proof.used_solver,
    }


def deliver(
    document: dict[str, Any],
    as_json: bool,
    show: Callable[[], object],
    output: str | None = None,
    others: Mapping[str | None, Callable[[], bytes]] | None = None,
) -> None:
    """Save the document as the ``output``, with the ``others``; then print it, or ``show`` it as text.

    Saving comes first, since a closed pipe ends the command. If it fails, the answer is still printed.
    """
    from patrol_models.basics.json_file import json_text

    makers = {output: lambda: json_text(document).encode(), **(others or {})}
    contents, failure = dict[FilePath, bytes](), None
    try:
        for path in filter(None, makers):
            contents[path] = makers[path]()
        write_together(contents)
    except InputError as error:
        failure = InputError(f"{error}{_rescued(contents)}")
    try:
        click.echo(json_text(document, ascii_only=True), nl=False) if as_json else show()
    finally:
        if failure:
            raise failure


def _rescued(contents: Mapping[FilePath, bytes]) -> str:
    """Put the files in a temporary folder if that can be done, and say so."""
    import shutil
    import tempfile

    with suppress(OSError):
        if contents:
            folder = Path(tempfile.mkdtemp(prefix="patrol-"))
            spare: dict[FilePath, bytes] = {
                folder / f"{n}-{Path(path).name}": own for n, (path, own) in enumerate(contents.items(), 1)
            }
            try:
                write_together(spare)
                return f". Nothing there was changed, and the answer is kept in {', '.join(map(str, spare))}"
            except InputError:
                shutil.rmtree(folder)
    return ""


def echo_lines(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line))


def tell(message: str) -> None:
    """A line on standard error. The work goes on even if nobody is reading that any more."""
    with suppress(BrokenPipeError):
        click.echo(printable(message), err=True)
