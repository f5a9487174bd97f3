"""Completion of commands, flags and their values in a shell."""

import os
from collections.abc import Callable, Iterable
from functools import partial

import click
from click.shell_completion import CompletionItem, get_completion_class

from fxpdecoder.cli.printing import print_json

_PROGRAM = "fxpdecoder"
_OTHER_CHOICES = {
    "count": ("any", "information"),
    "method": ("sampled", "richardson", "linear"),
    "model": ("paper", "saturating"),
    "engine": ("vector", "plain"),
    "simulator": ("verilator", "icarus"),
    "node": ("check", "variable", "extrinsic", "posterior"),
}
_CODES_AND_FILES = ("design_file", "source", "code")


@click.command(epilog="Example: fxpdecoder completion bash")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def completion(shell: str, as_json: bool) -> None:
    """Print the script with which a shell completes commands, flags, codes and files.

    In bash, switch it on with: eval "$(fxpdecoder completion bash)"
    """
    kind = get_completion_class(shell)
    assert kind
    program = click.get_current_context().find_root().command
    script = kind(program, {}, _PROGRAM, f"_{_PROGRAM.upper()}_COMPLETE").source()
    if as_json:
        print_json({"script": script})
    else:
        click.echo(script)


def add_completion(command: click.Command) -> None:
    """Let the values of a command's parameters, and of all below it, be completed."""
    for parameter in command.params:
        if not isinstance(parameter.type, click.Choice):
            setattr(parameter, "shell_complete", partial(_completions, parameter))  # noqa: B010
    if isinstance(command, click.Group):
        for each in command.commands.values():
            add_completion(each)


def _completions(parameter: click.Parameter, context: click.Context, begun: str) -> list[CompletionItem]:
    if isinstance(parameter, click.Option) and begun.startswith("-"):
        return []
    name = parameter.name or ""
    if name in _CODES_AND_FILES:
        from fxpdecoder.codes.catalogue import names

        # A shell offers either words or files.
        if begun and not _begins_a_file(begun) and (codes := _beginning_with(begun, names)):
            return codes
    elif parameter.metavar == "DIR":
        return [CompletionItem(begun, type="dir")]
    elif isinstance(parameter, click.Option) and not (parameter.metavar or "").startswith(("FILE", "LIB")):
        return _beginning_with(begun, partial(_choices, name))
    return [CompletionItem(begun, type="file")]


def _begins_a_file(begun: str) -> bool:
    return os.sep in begun or any(name.startswith(begun) for name in os.listdir())


def _beginning_with(begun: str, choices: Callable[[], Iterable[str]]) -> list[CompletionItem]:
    return [CompletionItem(each) for each in choices() if each.startswith(begun)]


def _choices(name: str) -> Iterable[str]:
    from fxpdecoder.arithmetic.design import CHOICES
    from fxpdecoder.arithmetic.link_settings import BITS_PER_SYMBOL
    from fxpdecoder.arithmetic.rules.registry import BUILT_IN

    known = {**CHOICES, **_OTHER_CHOICES, "rule": BUILT_IN, "modulation": BITS_PER_SYMBOL}
    return known.get(name, ())


COMMANDS = (completion,)
