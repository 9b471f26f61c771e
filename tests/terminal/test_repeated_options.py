"""An option that is given twice is never replaced in silence."""

import json

import pytest
import typer
from typer.core import TyperOption

from fertsim.cli import command_line


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


COMMANDS = dict(commands(typer.main.get_command(command_line())))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_two_values_are_refused_by_name_in_every_command(cli, path):
    parameters = COMMANDS[path].params
    required = []
    for each in parameters:
        if each.required:
            required += [each.opts[0], "1"] if isinstance(each, TyperOption) else ["1"]
    for each in parameters:
        if isinstance(each, TyperOption) and not (each.is_flag or each.multiple):
            name = each.opts[0]
            code, out, error = cli(*path, *required, name, "1", f"{name}=2")
            assert (code, out) == (2, "")
            assert f"{name} takes one value, but you gave both `{name} 1` and `{name} 2`" in error


def test_the_same_value_twice_and_a_repeatable_option_are_accepted(cli):
    changes = ["--set", "marriage.mean_age=20", "--set", "name=--seed", "--set", "marriage.mean_age=20.0"]
    code, out, _ = cli(
        "run", "pakistan", "--women", 50, "--women=50", "--seed", 0, "--json", "--json", *changes
    )
    assert (code, json.loads(out)["women"], json.loads(out)["seed"]) == (0, 50, 0)


def test_one_input_is_not_set_to_two_values(cli):
    code, _, error = cli("run", "pakistan", "--set", "marriage.mean_age=20", "--set", "marriage.mean_age=21")
    assert code == 2 and "--set marriage.mean_age is given twice, as 20 and as 21" in error
