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
from tests.processes import ROOT, environment


def test_the_wheel_works_outside_the_checkout_and_writes_nothing_into_itself(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall("site")
    pbs.solve(pbs.generate(), "twd")  # the cache serves every copy of the same source
    before = set(Path("site").rglob("*"))
    variables = environment(PYTHONPATH=tmp_path / "site", PYTHONDONTWRITEBYTECODE=1)
    script = "import pbs.cli.app, sys; assert '/site/pbs/' in pbs.__file__; pbs.cli.app.main()"
    command = [
        sys.executable,
        "-c",
        script,
        "solve",
        "example",
        "--machines",
        "3",
        "--capacity",
        "4",
        "--algo",
        "twd",
        "--json",
    ]
    first, second = (
        subprocess.run(command, env=variables, capture_output=True, text=True, check=True) for _ in range(2)
    )
    assert json.loads(first.stdout)["jobs"] == 48 and "Compiling" not in first.stderr + second.stderr
    planned = subprocess.run(
        [*command[:3], "sweep", "comparison", "--instances", "demo", "--dry-run"], env=variables, capture_output=True
    )
    assert b"5 variants" in planned.stdout and Path("site/pbs/suites/fingerprints.txt").exists()
    assert set(Path("site").rglob("*")) == before


def test_a_missing_extra_is_named_by_its_package(monkeypatch):
    monkeypatch.setattr("pbs.errors.find_spec", lambda module: None)
    with pytest.raises(pbs.InputError, match=r'extra exact: run pip install "highspy>=[\d.]+"$'):
        pbs.solve(pbs.generate(jobs=6), "mip")


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text()
    assert sorted(re.findall(r"::: pbs\.(\w+)", reference)) == sorted(pbs.__all__)
    assert all(getattr(pbs, name).__doc__ for name in pbs.__all__)


@pytest.mark.ray
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    def pictures(notebook):
        return sum(
            "image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
        )

    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    notebook = nbformat.read(path, 4)
    stored = pictures(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == stored > 0
