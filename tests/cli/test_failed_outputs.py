"""A command whose output file becomes unusable during the search still hands over its result."""

import json
from pathlib import Path

import pytest

import pbs
from pbs.cli import flags

PLANT = ["example", "--machines", 3, "--capacity", 4]


@pytest.mark.parametrize("command", [["solve", *PLANT, "--iterations", 1], ["check", *PLANT, "first.csv"]])
def test_the_result_is_printed_and_saved_under_another_name(cli, monkeypatch, command):
    cli("solve", *PLANT, "--iterations", 1, "--out", "first.csv")
    read = flags.read_and_log_instance

    def read_and_block_the_output(*arguments):
        Path("plan.csv").mkdir()
        return read(*arguments)

    monkeypatch.setattr(flags, "read_and_log_instance", read_and_block_the_output)
    output = cli(*command, "--out", "plan.csv", "--json", status=1)
    (written,) = json.loads(output.out)["written"]
    assert f"saved as {written}" in output.err
    assert pbs.read_schedule(written, pbs.read_instance("example", 3, 4)).batches
