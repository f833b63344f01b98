"""A file that is open elsewhere is noticed in time, and a result that cannot be written is saved under another name."""

import contextlib
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import pytest

import pbs
from pbs.api.prepared_solve import PreparedSolve
from pbs.cache import writable_cache
from pbs.errors import InputError, RunError
from pbs.formats.files import WriteError, require_writable, write_bytes
from pbs.formats.output_files import OutputFiles

JOBS = "lot,duration,due\nL1,3,3\nL2,4,7\n"
SOLVE = ("solve", "lots.csv", "--machines", 1, "--capacity", 1, "--algo", "twd")
READ, WRITE, DELETE = 0x8000_0000, 0x4000_0000, 0x1_0000
SHARE_NOTHING, SHARE_READ, SHARE_READ_AND_WRITE = 0, 1, 3

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks open files")


@pytest.fixture(autouse=True)
def files():
    Path("lots.csv").write_text(JOBS)
    Path("plan.xlsx").write_text("old")


@contextlib.contextmanager
def held_open(name, access=READ | WRITE, share=SHARE_READ):
    """Hold a file open on Windows. The defaults are Excel's."""
    import _winapi

    handle = _winapi.CreateFile(name, access, share, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


def write_new(path):
    write_bytes(path, b"new")


@on_windows
@pytest.mark.parametrize(("access", "share"), [(READ | WRITE, SHARE_READ), (READ, SHARE_READ_AND_WRITE)])
@pytest.mark.parametrize(("flag", "name"), [("--out", "plan.xlsx"), ("--gantt", "plan.html")])
def test_an_output_that_is_held_open_is_refused_before_the_jobs_are_read(cli, flag, name, access, share):
    Path(name).write_text("old")
    with held_open(name, access, share):
        error = cli(*SOLVE, flag, name, status=2).err
    assert "open in another program, such as Excel. Close it" in error
    assert "Read 2 jobs" not in error
    assert Path(name).read_text() == "old"


def test_a_file_that_is_not_open_is_replaced_whatever_its_name(cli):
    Path("Glühöfen 炉.csv").write_text("old")
    cli(*SOLVE, "--out", "Glühöfen 炉.csv")
    assert "L2" in Path("Glühöfen 炉.csv").read_text()


@on_windows
def test_writing_to_a_file_that_is_held_open_names_the_cause_and_leaves_nothing_behind():
    with held_open("plan.xlsx"), pytest.raises(InputError, match="open in another program"):
        write_new(Path("plan.xlsx"))
    assert sorted(os.listdir()) == ["lots.csv", "plan.xlsx"]


@on_windows
def test_a_result_whose_file_is_held_open_is_saved_beside_it():
    outputs = OutputFiles()
    with held_open("plan.xlsx"):
        outputs.write(Path("plan.xlsx"), write_new, ".csv")
    assert [path.read_text() for path in outputs.paths] == ["new"]
    assert Path("plan.xlsx").read_text() == "old"


@on_windows
@pytest.mark.parametrize("access", [READ | WRITE, READ | WRITE | DELETE])
def test_an_input_that_is_open_in_excel_is_read(access):
    with held_open("lots.csv", access):
        assert len(pbs.read_instance("lots.csv", machines=1, capacity=1)) == 2


@on_windows
def test_an_input_that_is_not_shared_gets_the_advice_to_close_it():
    with held_open("lots.csv", share=SHARE_NOTHING), pytest.raises(InputError, match="lots.csv: it is open .* Close"):
        pbs.read_instance("lots.csv", machines=1, capacity=1)


@pytest.mark.parametrize(("lock", "program"), [("~$plan.xlsx", "Excel"), (".~lock.plan.xlsx#", "LibreOffice")])
def test_a_lock_file_blocks_until_it_is_stale(cli, lock, program):
    Path(lock).touch()
    if (sys.platform, program) != ("win32", "Excel"):  # There, Excel would hold the file itself.
        error = cli(*SOLVE, "--out", "plan.xlsx", status=2).err
        assert f"open in {program}. Close it" in error
        assert lock in error
        yesterday = time.time() - 24 * 3600
        os.utime(lock, (yesterday, yesterday))
    cli(*SOLVE, "--out", "plan.xlsx", "--strict")
    assert Path("plan.xlsx").read_bytes().startswith(b"PK")


def test_a_lock_file_without_its_document_does_not_block(cli):
    Path(".~lock.next.csv#").touch()
    cli(*SOLVE, "--out", "next.csv")
    assert "L2" in Path("next.csv").read_text()


def test_a_plan_that_is_opened_during_the_search_is_saved_beside_it_with_status_1(cli, monkeypatch):
    search = PreparedSolve.run

    def open_the_plan_and_search(*arguments):
        if sys.platform == "win32":
            opened.enter_context(held_open("plan.xlsx"))
        else:
            Path("~$plan.xlsx").touch()
        return search(*arguments)

    monkeypatch.setattr(PreparedSolve, "run", open_the_plan_and_search)
    with contextlib.ExitStack() as opened:
        output = cli(*SOLVE, "--out", "plan.xlsx", "--gantt", "plan.html", "--json", status=1)
    (saved,) = Path.cwd().glob("plan-*.xlsx")
    assert f"saved as {saved}" in output.err
    assert json.loads(output.out)["written"] == [str(saved), "plan.html"]
    assert Path("plan.xlsx").read_text() == "old"
    cli("check", "lots.csv", saved, "--machines", 1, "--capacity", 1)


def test_results_are_saved_beside_a_locked_file_and_never_over_each_other():
    Path(".~lock.plan.xlsx#").touch()
    outputs = OutputFiles()
    for _ in range(3):
        outputs.write(Path("plan.xlsx"), write_new, ".csv")
    assert sorted(outputs.paths) == sorted(Path.cwd().glob("plan-*.xlsx"))
    assert Path("plan.xlsx").read_text() == "old"
    with pytest.raises(RunError, match="open in LibreOffice") as failure:
        outputs.raise_failures()
    assert f"saved as {outputs.paths[0]}" in str(failure.value)


def test_a_result_whose_folder_is_gone_is_saved_in_the_current_one():
    outputs = OutputFiles()
    outputs.write(Path("share/plan.csv"), write_new, ".csv")
    assert [(path.parent, path.read_text()) for path in outputs.paths] == [(Path.cwd(), "new")]


def test_a_result_that_its_format_cannot_hold_is_saved_in_the_plain_one():
    def write_only_csv(path):
        if path.suffix != ".csv":
            raise OverflowError("too large")
        write_new(path)

    outputs = OutputFiles()
    outputs.write(Path("plan.xlsx"), write_only_csv, ".csv")
    assert [path.suffix for path in outputs.paths] == [".csv"]
    assert "too large" in outputs.failures[0]


def test_a_result_that_fits_nowhere_is_reported():
    def disk_is_full(path):
        raise WriteError.of(path, "No space left on device")

    outputs = OutputFiles()
    outputs.write(Path("plan.xlsx"), disk_is_full, ".csv")
    assert outputs.paths == []
    with pytest.raises(RunError, match="No space left on device\nIt could not be saved"):
        outputs.raise_failures()


def test_a_folder_without_write_rights_is_tried_once(tmp_path, monkeypatch):
    # This is how such a folder looks on Windows: os.access allows writing, and creating a file is denied.
    denied = tmp_path / "denied"
    denied.mkdir()
    attempts = []
    real_open = os.open

    def deny(path, *arguments, **keywords):
        if Path(path).is_relative_to(denied):
            attempts.append(path)
            assert len(attempts) <= 2, "it keeps trying"
            raise PermissionError(13, "Permission denied")
        return real_open(path, *arguments, **keywords)

    monkeypatch.setattr(os, "open", deny)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("PBS_CACHE", str(denied))
    with pytest.raises(InputError, match="Permission denied"):
        require_writable(denied / "plan.csv")
    assert not writable_cache("kernels").is_relative_to(denied)
    assert len(attempts) == 2
