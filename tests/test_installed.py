"""The package works as a user receives it: the wheel, the extras, the public names and the notebooks."""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import pbs
from tests.installing import build
from tests.processes import ROOT, environment


def test_the_wheel_works_outside_the_checkout_and_writes_nothing_into_itself(tmp_path):
    zipfile.ZipFile(build(ROOT, "wheel", tmp_path / "wheel")).extractall("site")
    files_before = set(Path("site").rglob("*"))
    variables = environment(PYTHONPATH=tmp_path / "site", PYTHONDONTWRITEBYTECODE=1)
    script = "import pbs.cli.app, sys; assert '/site/pbs/' in pbs.__file__; pbs.cli.app.main()"

    def run_from_wheel(*arguments):
        command = [sys.executable, "-c", script, *arguments]
        return subprocess.run(command, env=variables, capture_output=True, text=True, check=True)

    # This fills the kernel cache, which serves every copy of the same source. So the wheel has nothing to compile.
    pbs.solve(pbs.generate(), "twd")
    for _ in range(2):
        solved = run_from_wheel("solve", "example", "--machines", "3", "--capacity", "4", "--algo", "twd", "--json")
        assert json.loads(solved.stdout)["jobs"] == 48
        assert "Compiling" not in solved.stderr

    planned = run_from_wheel("sweep", "comparison", "--instances", "demo", "--dry-run")
    assert "5 variants" in planned.stdout
    assert Path("site/pbs/suites/fingerprints.txt").exists()
    assert set(Path("site").rglob("*")) == files_before


def test_a_missing_extra_is_named_by_its_package(monkeypatch):
    monkeypatch.setattr("pbs.errors.find_spec", lambda module: None)
    with pytest.raises(pbs.InputError, match=r'extra exact: run pip install "highspy>=[\d.]+"$'):
        pbs.solve(pbs.generate(jobs=6), "mip")


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text()
    assert sorted(re.findall(r"::: pbs\.(\w+)", reference)) == sorted(pbs.__all__)
    assert all(getattr(pbs, name).__doc__ for name in pbs.__all__)


def count_pictures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.ray
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    notebook = nbformat.read(path, 4)
    stored_pictures = count_pictures(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert count_pictures(notebook) == stored_pictures > 0
