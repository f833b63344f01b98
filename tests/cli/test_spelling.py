"""The library's messages name Python arguments, and the command line turns them into its flags."""

import ast
import re
from pathlib import Path

import pytest
import typer

import pbs
from pbs.cli.app import app
from pbs.cli.spelling import as_flag

PACKAGE = Path(pbs.__file__).parent
LIBRARY_NODES = [
    (path.name, node)
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE / "cli" and path.name != "autoscaling.py"  # which calls Ray's own command
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def all_flags():
    commands = typer.main.get_command(app).commands.values()
    return {flag for command in commands for parameter in command.params for flag in parameter.opts}


def test_the_library_spells_no_flag():
    texts = [(name, node.value) for name, node in LIBRARY_NODES if isinstance(node, ast.Constant)]
    known = all_flags()
    assert [(name, text) for name, text in texts if known & set(re.findall(r"--[a-z-]+", str(text)))] == []


def test_every_argument_in_a_message_has_a_flag():
    calls = [
        node for _, node in LIBRARY_NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "argument"
    ]
    names = {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}
    assert "date_order" in names
    assert {as_flag(name, None) for name in names} <= all_flags()


def test_an_error_gives_its_advice_as_a_flag_or_as_an_argument(cli):
    Path("jobs.csv").write_text("job,processing_time,due\na,1,\n")
    assert "--fill due=none" in cli("solve", "jobs.csv", "--machines", 1, "--capacity", 1, status=2).err
    with pytest.raises(pbs.InputError, match=re.escape("fill={'due': 'none'}")):
        pbs.read_instance("jobs.csv", 1, 1)
    assert len(pbs.read_instance("jobs.csv", 1, 1, fill={"due": "none"})) == 1  # the advice works as it is written
