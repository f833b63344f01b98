"""A stored run names the commit of pbs, however pbs was installed."""

import json
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

import pbs
from pbs.commit import RECORD_FILE, find_commit
from tests.installing import VirtualEnvironment, build, commit_all, copy_source, git, run
from tests.processes import ROOT, rows

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


@pytest.fixture
def source(tmp_path):
    return copy_source(tmp_path / "source")


@pytest.fixture
def small_source(tmp_path):
    """Return just enough of a source tree for ``find_commit``."""
    folder = tmp_path / "source"
    (folder / "pbs").mkdir(parents=True)
    (folder / "tasks").mkdir()
    for name in ("pyproject.toml", "README.md", "pbs/__init__.py"):
        shutil.copy(ROOT / name, folder / name)
    (folder / ".gitignore").write_text("*.pyc\n")
    return folder


@pytest.fixture
def venv(tmp_path):
    """Return a virtual environment inside a user's own repository, whose commit must never be named."""
    commit_all(tmp_path)
    return VirtualEnvironment(tmp_path / "venv")


def edit(path):
    with open(path, "a") as file:
        file.write("# An edit.\n")


def unpack(sdist, folder):
    run("tar", "-xf", sdist, "-C", folder)
    return folder / sdist.name.removesuffix(".tar.gz")


@pytest.mark.parametrize(
    ("name", "suffix"),
    [
        ("pbs/__init__.py", "+changes"),
        ("README.md", "+changes"),
        ("pbs/untracked.py", "+changes"),
        ("tasks/untracked.toml", "+changes"),
        ("pbs/ignored.pyc", ""),
        ("untracked-jobs.csv", ""),
    ],
)
def test_edits_and_new_source_files_count_as_changes(small_source, name, suffix):
    commit = commit_all(small_source)
    edit(small_source / name)
    assert find_commit(small_source) == commit + suffix


def test_a_staged_file_counts_as_a_change(small_source):
    commit = commit_all(small_source)
    edit(small_source / "pbs/new.py")
    git(small_source, "add", "--all")
    assert find_commit(small_source) == f"{commit}+changes"


def test_a_linked_worktree_names_its_own_commit(small_source, tmp_path):
    first_commit = commit_all(small_source)
    git(small_source, "worktree", "add", "--detach", tmp_path / "linked")
    commit_all(small_source)
    assert find_commit(tmp_path / "linked") == first_commit


def test_an_enclosing_repository_is_not_named(small_source, tmp_path):
    commit_all(tmp_path)
    assert find_commit(small_source) is None
    (small_source / ".git").mkdir()  # git skips a folder that is not a valid repository, and searches further up.
    assert find_commit(small_source) is None


def test_a_project_that_holds_a_copy_of_the_package_is_not_named(small_source):
    (small_source / "pyproject.toml").write_text('[project]\nname = "my-study"\n')
    commit_all(small_source)
    assert find_commit(small_source) is None
    (small_source / "pyproject.toml").unlink()
    assert find_commit(small_source) is None


def test_the_repository_of_a_running_git_hook_is_not_named(small_source, tmp_path, monkeypatch):
    commit = commit_all(small_source)
    other = tmp_path / "other"
    other.mkdir()
    commit_all(other)
    monkeypatch.setenv("GIT_DIR", str(other / ".git"))
    monkeypatch.setenv("GIT_INDEX_FILE", str(other / ".git" / "index"))
    assert find_commit(small_source) == commit


def test_a_repository_without_commits_and_a_truncated_record_name_nothing(small_source):
    git(small_source, "init")
    assert find_commit(small_source) is None
    (small_source / RECORD_FILE).write_text("d7d7")
    assert find_commit(small_source) is None


def test_an_editable_install_names_the_state_at_run_time(source, venv):
    commit_all(source)
    venv.install("--editable", source)
    assert git(source, "status", "--porcelain") == ""

    later_commit = commit_all(source)
    assert venv.versions()["commit"] == later_commit
    edit(source / "pbs/text.py")
    assert venv.versions()["commit"] == f"{later_commit}+changes"

    assert "commit" not in venv.versions(PATH="")  # There is no git program.
    shutil.rmtree(source / ".git")
    assert "commit" not in venv.versions()


def test_a_wheel_names_the_state_at_build_time(source, venv, tmp_path):
    commit = commit_all(source)
    edit(source / "pbs/text.py")
    wheel = build(source, "wheel", tmp_path / "wheel")
    assert git(source, "status", "--porcelain") == "M pbs/text.py"  # The build has left no file behind.

    commit_all(source)
    venv.install(wheel)
    versions = venv.versions(PATH="")
    assert versions["commit"] == f"{commit}+changes"
    assert versions["pbs"] == pbs.__version__


def test_a_wheel_built_from_an_sdist_names_the_commit_of_the_sdist(source, venv, tmp_path):
    commit = commit_all(source)
    unpacked = unpack(build(source, "sdist", tmp_path / "sdist"), tmp_path)
    assert git(source, "status", "--porcelain") == ""
    wheel = build(unpacked, "wheel", tmp_path / "wheel")
    assert zipfile.ZipFile(wheel).namelist().count(RECORD_FILE) == 1
    venv.install(wheel)
    assert venv.versions()["commit"] == commit

    edit(unpacked / "pbs/text.py")
    zipfile.ZipFile(build(unpacked, "wheel", tmp_path / "edited-wheel")).extractall("edited")
    assert find_commit(Path("edited")) == f"{commit}+changes"


def test_an_install_from_a_git_url_names_the_requested_commit(source, venv):
    commit = commit_all(source)
    git(source, "tag", "wanted")
    commit_all(source)
    edit(source / "pbs/text.py")  # pip clones the repository, so this edit is not installed.
    venv.install(f"git+{source.as_uri()}@wanted")
    assert venv.versions()["commit"] == commit


def test_a_build_without_a_repository_or_without_git_names_nothing(source, venv, tmp_path):
    venv.install(build(source, "wheel", tmp_path / "no-repository"))
    assert "commit" not in venv.versions()

    commit_all(source)
    wheel = build(source, "wheel", tmp_path / "no-git", PATH="")
    assert RECORD_FILE not in zipfile.ZipFile(wheel).namelist()


def test_importing_pbs_does_not_look_for_the_commit():
    assert run(sys.executable, "-c", "import pbs, sys; print('pbs.commit' in sys.modules)", cwd=ROOT) == "False"


@pytest.mark.ray
def test_another_version_or_commit_neither_repeats_nor_refuses_a_run(source, venv):
    commit = commit_all(source)
    venv.install("--editable", source)
    sweep = ["sweep", "--algos", "twd", "--sample", "1", "--iterations", "1", "--workers", "1"]

    # The driver takes itself for another version and commit than its worker, which imports pbs unchanged.
    other_driver = (
        "import pbs.commit; pbs.__version__ = '8.0'; pbs.commit.find_commit = lambda root: 'f' * 40;"
        "import pbs.cli.app; pbs.cli.app.main()"
    )
    run(venv.python, "-c", other_driver, *sweep)
    (row,) = rows("results")
    versions = json.loads(row["versions"])
    assert versions["pbs"] == pbs.__version__
    assert versions["commit"] == commit

    init_file = source / "pbs/__init__.py"
    init_file.write_text(init_file.read_text().replace(pbs.__version__, "9.0"))
    assert commit_all(source) != commit
    assert run(venv.pbs, "--version") == "pbs 9.0"
    assert "1 already done, 0 to do" in run(venv.pbs, *sweep, "--dry-run")
