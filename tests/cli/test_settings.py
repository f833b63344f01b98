"""Settings files: reading them, overriding them with flags, and saving them."""

import json
import os
import tomllib
from pathlib import Path

import openpyxl
import pytest

import pbs
from pbs.formats.read_options import ReadOptions
from pbs.suites.selection import select_instances

# With one kiln that holds one piece, the best order is T1, T2. By "Wanted", T2 is then 2 late, and by "Offer" on time.
JOBS = "Ticket,Soak,Wanted,Offer\nT1,3,3,30\nT2,4,5,30\n"
COLUMNS = '[column]\njob = "Ticket"\nprocessing_time = "Soak"\ndue = "Wanted"\n'
COLUMN_FLAGS = ["--column", "job=Ticket", "--column", "processing_time=Soak", "--column", "due=Wanted"]
KILN = "machines = 1\ncapacity = 1\n"
KILN_FLAGS = ["--machines", 1, "--capacity", 1]


def write(name, text, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def plant(settings=COLUMNS, folder="plant"):
    write(f"{folder}/jobs.csv", JOBS)
    write(f"{folder}/machines.csv", "machine,capacity\nK1,1\n")
    return write(f"{folder}/pbs.toml", settings)


def saved(name):
    return tomllib.loads(Path(name).read_text("utf-8"))


@pytest.fixture
def solve(cli):
    def run(*arguments):
        return json.loads(cli("solve", *arguments, "--json").out)

    return run


def test_saved_flags_give_the_same_plan_from_another_folder(cli, solve, monkeypatch):
    plant("").unlink()
    Path("keep").mkdir()
    flags = ["--shop", "plant", *COLUMN_FLAGS, "--iterations", 3, "--seed", 7, "--fill", "weight=2"]
    assert solve("plant/jobs.csv", *flags, "--save-settings", "keep/kiln.toml")["cost"] == 4
    assert saved("keep/kiln.toml")["shop"] == "../plant"
    monkeypatch.chdir("plant")
    facts = solve("jobs.csv", "--settings", "../keep/kiln.toml", "--strict")
    assert (facts["cost"], facts["seed"], facts["iterations"]) == (4, 7, 3)
    assert facts["settings"] == [str(Path("../keep/kiln.toml"))]


def test_one_file_serves_every_command_and_python(cli):
    plant("time-limit = 0.05\nsteady = 2\nseed = 3\nstrict = true\n" + COLUMNS)
    assert f"settings from {Path('plant/pbs.toml')}" in cli("solve", "plant", "--out", "plant/plan.csv").err
    assert json.loads(cli("check", "plant", "plant/plan.csv", "--json").out)["cost"] == 2
    assert json.loads(cli("bound", "plant", "--json").out)["cost"] == 2
    cli("convert", "plant", "copy.xlsx")
    expected = pbs.read_instance("copy.xlsx").content_hash
    assert pbs.read_instance("plant").content_hash == expected
    frame = {"Ticket": ["T1", "T2"], "Soak": [3, 4], "Wanted": [3, 5]}
    assert pbs.read_instance(frame, shop="plant").content_hash == expected
    assert list(pbs.read_instance("plant", columns={"due": "Offer"}).due) == [30, 30]
    with pytest.raises(pbs.InputError, match="no column"):
        pbs.read_instance("plant", settings=False)


@pytest.mark.parametrize("sources", [["all/a", "all/b"], ["all/*"], ["all"], ["all/**/*"]])
def test_a_sweep_reads_each_folder_with_its_own_settings(sources):
    plant(folder="all/a")
    plant(KILN + COLUMNS.replace("Wanted", "Offer"), folder="all/b")
    Path("all/b/machines.csv").unlink()
    instances = select_instances(sources, ReadOptions()).instances
    assert [list(instance.due) for instance in instances] == [[3, 5], [30, 30]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('Machines = ["A"]\ncapacity = "1"\ncolumns = ["job=Ticket", "processing_time = Soak", "due=Wanted"]', "utf-8"),
        (KILN + 'column.job = "Ticket"\ncolumn.Soak = "processing_time"\ncolumn.due = "Wanted"', "utf-8-sig"),
        ('"--machines" = "A"\r\ncapacity = 1.0\r\nkeep_hidden = true\r\n' + COLUMNS, "utf-16"),
        ("# Öfen\nshop = 'sub\\kilns'\nstart = 0\nobjective = {tardiness = 1}\n" + COLUMNS, "cp1252"),
    ],
)
def test_keys_and_values_may_be_written_in_several_ways(text, encoding):
    write("jobs.csv", JOBS)
    write("here/sub/kilns/machines.csv", "machine,capacity\nK1,1\n")
    instance = pbs.read_instance("jobs.csv", settings=write("here/s.toml", text, encoding))
    assert (list(instance.job_names), list(instance.due), len(instance.machines)) == (["T1", "T2"], [3, 5], 1)


def test_toml_dates_and_times_are_read():
    write("jobs.csv", "job,duration (h),due\nA,2,2027-05-04\n")
    settings = write("s.toml", KILN + "start = 2027-05-04T06:30:00\ndue-time = 17:00:00\n")
    instance = pbs.read_instance("jobs.csv", settings=settings)
    assert (instance.machines[0].free_at, instance.due[0]) == (6.5, 17)


def test_all_faults_of_a_file_are_reported_at_once(cli):
    faults = 'time_limt = 3\nseed = true\nstrict = "no"\nshop = "data\\new"\nout = "p.csv"\ndate-order = "ymd"\n'
    plant(faults + 'due-time = "08:00"\ndue_time = "09:00"\n[column]\ndeu = "Wanted"\ncapacity = 4\n')
    error = cli("solve", "plant", status=2).err
    for words in (
        "Did you mean 'time-limit'",
        "seed must be a whole number",
        "strict must be true or false",
        "single quotes",
        "out belongs to a single run",
        "'ymd'",
        "due-time is given twice",
        "Did you mean 'due'",
        "Move its line above",
    ):
        assert words in error


@pytest.mark.parametrize(
    ("line", "advice"),
    [('shop = "C:\\Users\\plant"', "single quotes"), ("sheet = “Lots”", "straight"), ("sheet = Lots", "quotation")],
)
def test_a_syntax_error_comes_with_advice(cli, line, advice):
    plant(f"# first\n{line}\n")
    error = cli("solve", "plant", status=2).err
    assert "line 2" in error and advice in error


def test_flags_override_the_named_file_which_overrides_the_folder(solve):
    plant("iterations = 2\nseed = 5\n[fill]\nweight = 3\nrelease = 1\n" + COLUMNS)
    write("mine.toml", "seed = 6\nfill.weight = 10\n")
    # Released at 1, T1 is 1 late and T2 is 3 late.
    assert solve("plant")["cost"] == 3 * 4
    facts = solve("plant", "--settings", "mine.toml")
    assert (facts["cost"], facts["seed"], len(facts["settings"])) == (10 * 4, 6, 2)
    assert solve("plant", "--settings", "mine.toml", "--fill", "release=0")["cost"] == 10 * 2
    assert solve("plant", "--column", "Offer=due")["cost"] == 0


def test_a_flag_replaces_the_saved_values_that_do_not_go_with_it(solve):
    plant('time-limit = 1e-9\nalgo = "pils"\nparam.it_lim = 5\nislands = 1\nbound = true\n' + COLUMNS)
    facts = solve("plant", "--iterations", 4, "--algo", "slots", "--no-bound")
    assert (facts["algorithm"], facts["iterations"], "lower_bound" in facts) == ("slots", 4, False)
    plant("iterations = 0\nthreads = 2\n" + COLUMNS)
    assert solve("plant", "--time-limit", 0.05, "--algo", "ils")["iterations"] > 0


def test_a_flag_switches_strict_off(cli, solve):
    plant("strict = true\niterations = 1\n" + COLUMNS)
    write("plant/downtime_may.csv", "machine,start,end\nK1,1,2\n")
    assert "pbs.toml" in cli("solve", "plant", status=2).err
    assert len(solve("plant", "--no-strict")["warnings"]) == 1


def test_settings_beside_a_job_table_are_not_read_in_silence(solve):
    write("jobs.csv", JOBS)
    write("pbs.toml", "fill.weight = 5\n")
    flags = ["jobs.csv", *KILN_FLAGS, *COLUMN_FLAGS, "--iterations", 1]
    facts = solve(*flags)
    assert facts["cost"] == 2 and "--settings pbs.toml" in facts["warnings"][0]
    assert solve(*flags, "--strict", "--settings", "pbs.toml")["cost"] == 10
    assert solve(*flags, "--strict", "--no-settings")["cost"] == 2
    assert solve(*flags, "--strict", "--fill", "weight=5")["cost"] == 10


def test_the_flags_of_one_run_are_not_saved(cli, solve):
    plant("iterations = 1\n" + COLUMNS)
    solve("plant", "--out", "first.csv")
    again = ["--initial", "first.csv", "--freeze-until", 1, "--steady", 2, "--out", "second.csv"]
    assert "--initial and --freeze-until" in cli("solve", "plant", *again, "--save-settings", "plant").err
    assert saved("plant/pbs.toml").keys() == {"iterations", "steady", "column"}
    assert "changes" not in solve("plant", "--strict")
    write("old.toml", 'initial = "first.csv"\nfreeze-until = 1\n')
    assert "one run only" in solve("plant", "--settings", "old.toml")["warnings"][0]


@pytest.mark.parametrize(("flag", "value"), [("--start", "1"), ("--machines", "K1@1")])
def test_a_saved_time_gets_a_warning_once_the_job_table_is_newer(solve, flag, value):
    settings = plant("iterations = 1\n" + COLUMNS)
    solve("plant", flag, value, "--save-settings", settings)
    assert solve("plant", "--strict")["cost"] == 4
    an_hour_ago = settings.stat().st_mtime - 3600
    os.utime(settings, (an_hour_ago, an_hour_ago))
    assert f"{flag} {value}" in solve("plant")["warnings"][0]
    assert solve("plant", flag, value)["warnings"] == []


def test_saving_keeps_comments_spelling_and_line_ends(solve):
    text = "# Kiln room\nIterations = 1  # enough\nkeep_hidden = true\n\n[columns]\n# As exported\n" + COLUMNS[9:]
    settings = plant(text.replace("\n", "\r\n"))
    solve("plant", "--iterations", 2, "--skip-hidden", "--column", "due=Offer", "--save-settings", settings)
    expected = text.replace("= 1", "= 2").replace("true", "false").replace("Wanted", "Offer")
    assert settings.read_bytes().decode() == expected.replace("\n", "\r\n")


@pytest.mark.parametrize(
    "old",
    [
        'fill.weight = 9 # mine\nseed = 4\nfill.size = 1\ncolumn.release = "Gone"\ncolumn.due = "Offer"\n',
        'seed = 4\nfill = {weight = 9} # mine\ncolumn = {release = "Gone"}\n',
        'seed = 4\ncolumn = ["release=Gone"]\n[fill]\nweight = 9 # mine\n',
        'seed = 4\n[column]\nrelease = "Gone"\n[fill]\n# mine\nweight = 9\n',
    ],
)
def test_values_that_the_run_did_not_use_become_comments(cli, old):
    write("jobs.csv", JOBS)
    write("s.toml", old)
    cli("convert", "jobs.csv", "copy.csv", *COLUMN_FLAGS, "--save-settings", "s.toml")
    text = Path("s.toml").read_text()
    assert "Gone" in text and "weight = 9" in text and "# mine" in text
    assert saved("s.toml").keys() == {"seed", "column"}  # Converting has no seed, so it leaves that alone.
    instance = pbs.read_instance("jobs.csv", 1, 1, settings="s.toml")
    assert (list(instance.due), list(instance.weight)) == ([3, 5], [1, 1])


@pytest.mark.parametrize("target", ["plant/jobs.csv", "plant/machines.csv", "other.toml", "notes.txt", "plan.csv"])
def test_saving_never_destroys_another_file(cli, target):
    plant()
    write("other.toml", '[project]\nname = "x"\n')
    write("notes.txt", "Call the fitter.\n")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    cli("solve", "plant", "--out", "plan.csv", "--save-settings", target, status=2)
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_a_failed_run_saves_nothing(cli):
    settings = plant()
    assert "not saved" in cli("solve", "plant", "--column", "due=Typo", "--save-settings", settings, status=2).err
    assert settings.read_text() == COLUMNS


def test_only_a_user_who_needed_several_flags_is_told_to_save_them(cli):
    write("jobs.csv", JOBS)
    assert "--save-settings" in cli("convert", "jobs.csv", "copy.csv", *COLUMN_FLAGS).err
    assert "--save-settings" not in cli("convert", "copy.csv", "again.csv", *KILN_FLAGS).err


def test_a_workbook_may_hold_its_settings_but_a_sheet_of_its_own_is_left_alone():
    book = openpyxl.Workbook()
    for line in JOBS.splitlines():
        book.active.append(line.split(","))
    book.create_sheet("Settings").append(["Font", "Arial"])
    sheet = book.create_sheet("PBS settings")
    for row in (["machines", 2], ["capacity", 1], ["column", "processing_time=Soak"], ["column", "due=Wanted"]):
        sheet.append(row)
    book.save("jobs.xlsx")
    instance = pbs.read_instance("jobs.xlsx", columns={"job": "Ticket"}, strict=True)
    assert (len(instance.machines), list(instance.due)) == (2, [3, 5])


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_a_converted_shop_keeps_its_time_zone(cli, target):
    # The clocks go back on 31 October 2027, so a fixed offset would move the later shifts by an hour.
    write("plant/jobs.csv", "job,duration (h),release,due\nA,2,2027-10-29 08:00,2027-11-02 12:00\n")
    write("plant/machines.csv", "machine,capacity,hours\nK1,1,Mon-Fri 07:00-15:00\n")
    cli("convert", "plant", target, "--timezone", "Europe/Lisbon", "--strict")
    copy = pbs.read_instance(target, strict=True)
    assert copy.content_hash == pbs.read_instance("plant", timezone="Europe/Lisbon").content_hash
    assert copy.content_hash != pbs.read_instance(target, settings=False).content_hash


def test_converting_into_a_folder_warns_of_its_old_settings(cli):
    write("copy/pbs.toml", "# mine\nfill.weight = 5\n")
    assert "sets fill" in cli("convert", "example-plant", "copy", "--timezone", "Asia/Tokyo").err
    assert saved("copy/pbs.toml") == {"fill": {"weight": 5}, "timezone": "Asia/Tokyo"}


def test_the_json_has_the_warnings_of_writing_too(cli):
    plant()
    write("overlap.csv", "job,machine,start\nT1,K1,0\nT2,K1,0\n")
    output = cli("check", "plant", "overlap.csv", "--gantt", "chart.svg", "--json", status=1)
    (warning,) = json.loads(output.out)["warnings"]
    assert "chart.svg" in warning and f"Warning: {warning}" in output.err


def test_a_capacity_keeps_its_unit(solve):
    write("jobs.csv", "job,duration,due,size (kg)\nA,1,1,300\nB,1,1,300\n")
    assert (
        solve("jobs.csv", "--machines", 1, "--capacity", "0.5 t", "--iterations", 1, "--save-settings", "s.toml")[
            "batches"
        ]
        == 2
    )
    assert solve("jobs.csv", "--settings", "s.toml")["batches"] == 2
    assert solve("jobs.csv", "--settings", "s.toml", "--capacity", "600kg")["batches"] == 1
