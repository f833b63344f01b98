import logging
import os
from pathlib import Path
from typing import NamedTuple

import pytest

from pbs.cli.app import main

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
_DATA = os.environ.get("PBS_DATA") and Path(os.environ["PBS_DATA"]).absolute()


class Output(NamedTuple):
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data():
    if not _DATA:
        pytest.skip("PBS_DATA does not name the folder of the public instances")
    return _DATA


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and checks its exit status."""

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        output = Output(*capsys.readouterr())
        assert end.value.code == status, output.err
        return output

    yield run
    logging.getLogger("pbs").handlers, logging.getLogger("pbs").propagate = [], True
