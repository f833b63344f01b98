"""``pip install --upgrade`` replaces release 0.2.0 completely."""

import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

import pbs
from tests.installing import VirtualEnvironment, build, run
from tests.processes import ROOT

RELEASE_COMMIT = "d7d725d3470264abfaae37b4813078b022ad9c3a"  # This is release 0.2.0, which called itself 0.1.0.


@pytest.fixture
def released_wheel(tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    if subprocess.run(["git", "cat-file", "-e", RELEASE_COMMIT], cwd=ROOT, capture_output=True).returncode:
        pytest.skip(f"this needs a full clone: the git history lacks release 0.2.0, commit {RELEASE_COMMIT[:7]}")
    subprocess.run(["git", "archive", "--output", tmp_path / "released.zip", RELEASE_COMMIT], cwd=ROOT, check=True)
    zipfile.ZipFile(tmp_path / "released.zip").extractall(tmp_path / "released")
    return build(tmp_path / "released", "wheel", tmp_path / "released-wheel")


def contents(package):
    """Return the bytes of each file of an installed package, and None for each folder. Bytecode is left out."""
    return {
        path.relative_to(package): path.read_bytes() if path.is_file() else None
        for path in package.rglob("*")
        if "__pycache__" not in path.parts
    }


def test_an_upgrade_replaces_release_0_2_0(released_wheel, tmp_path):
    venv = VirtualEnvironment(tmp_path / "venv")
    package = venv.site_packages / "pbs"
    venv.install(released_wheel)
    # The command writes bytecode, as it does for a user. The upgrade must not leave old folders behind for it.
    assert run(venv.pbs, "--version", PYTHONDONTWRITEBYTECODE="") == "pbs 0.1.0"
    old_contents = contents(package)

    new_wheel = build(ROOT, "wheel", tmp_path / "new-wheel")
    venv.install("--upgrade", new_wheel)

    assert pbs.__version__ != "0.1.0"
    assert run(venv.pbs, "--version") == f"pbs {pbs.__version__}"
    (metadata,) = venv.site_packages.glob("*.dist-info")
    assert metadata.name == f"parallel_batch_scheduling-{pbs.__version__}.dist-info"
    assert Path(run(venv.python, "-c", "import pbs; print(pbs.__file__)")).parent.samefile(package)

    # Modules have moved since the release, so there are files that could have been left.
    zipfile.ZipFile(new_wheel).extractall("expected")
    new_contents = contents(Path("expected/pbs"))
    assert old_contents.keys() - new_contents.keys()
    assert contents(package) == new_contents

    output = run(venv.pbs, "solve", "example", "--machines", "3", "--capacity", "4", "--algo", "twd", "--json")
    assert json.loads(output)["cost"] == pbs.solve(pbs.read_instance("example", 3, 4), "twd").cost
