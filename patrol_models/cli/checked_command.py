"""What is checked of every command line before any work: no flag is dropped, and no file is overwritten."""

import copy
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import check_writable

TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


class Output(click.types.StringParamType):
    """A file to write. One that ``is_json`` may not be named like a table, which is likely someone's own."""

    def __init__(self, is_json: bool = False) -> None:
        self.is_json = is_json


class CheckedCommand(click.Command):
    """Any value that is not an ``Output``, and that names a file, is taken for an input."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = list(args)
        rest = super().parse_args(ctx, args)
        if not ctx.resilient_parsing:
            self._refuse_repeats(ctx, words)
            check_files(ctx)
        return rest

    def _refuse_repeats(self, ctx: click.Context, words: list[str]) -> None:
        """Left to itself, click keeps the last value."""
        single = [p for p in self.params if isinstance(p, click.Option) and not (p.multiple or p.is_flag)]
        lenient = copy.copy(self)
        lenient.params = [copy.copy(p) for p in self.params]
        for parameter, own in zip(self.params, lenient.params, strict=True):
            own.multiple |= parameter in single
        found = lenient.make_parser(ctx).parse_args(words)[0]
        for parameter in single:
            if len(values := list(dict.fromkeys(found.get(parameter.name or "", ())))) > 1:
                raise click.UsageError(
                    f"{parameter.opts[-1]} takes one value, but is given {values[0]!r} and {values[1]!r}", ctx
                )


def check_files(ctx: click.Context, **implied: str) -> None:
    """``implied`` has the outputs whose names were not given, but follow from another's."""
    outputs, inputs, as_json = dict[str, str](), list[str](), list[tuple[str, str]]()
    for parameter in ctx.command.params:
        value = implied.get(parameter.name or "") or ctx.params.get(parameter.name or "")
        if not isinstance(parameter.type, Output):
            # To go on from a result and save over it is what a warm start is for.
            inputs += _texts(value) if parameter.name != "warm_start" else ()
        elif value:
            outputs[parameter.opts[0]] = value
            check_writable(value)
            as_json += [(value, parameter.opts[0])] * parameter.type.is_json
    for number, (flag, path) in enumerate(outputs.items()):
        updated = [*_texts(ctx.params.get("warm_start"))] * (flag != "-o")
        if any(_is_same(path, source) for source in (*inputs, *updated) if os.path.isfile(source)):
            raise InputError(f"{path}: is also an input of this command; choose another name for {flag}")
        for other in (other for other in list(outputs)[:number] if _is_same(path, outputs[other])):
            raise InputError(f"{other} and {flag} name the same file, {path}; give each its own")
    for path, flag in as_json:
        refuse_table_name(path, flag)


def refuse_table_name(path: str | None, flag: str) -> None:
    if path and Path(path).suffix.casefold() in TABLES:
        raise InputError(f"{path}: is named like a table, but {flag} writes JSON; end the name in .json")


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Iterable):
        yield from (text for item in value for text in _texts(item))


def _is_same(one: str, other: str) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.isfile(one) and os.path.samefile(one, other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))
