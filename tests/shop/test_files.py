"""Reading and writing a shop's tables, and the files of the oven scheduling benchmark."""

import json
import math
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import pbs
from pbs.model.machine import windows_of
from tests.shop.oracle import random_shop

TABLES = {
    "lots": "Lot,Recipe,Release,Due,Eligible Machines\na,ox,2026-03-27 06:00,2026-03-27 12:00,\n"
    'b,ni,2026-03-27 07:00,2026-03-27 12:00,"A, B"\n',
    "machines": "machine,capacity,families\nA,4,\nB,2,ox;ni\nC,2,ox\n",
    "families": "family,processing_time (h),capacity\nox,4,\nni,1.5,3\n",
    "downtime": "machine,start,end\nA,2026-03-27 08:00,2026-03-27 09:30\n",
    "setups": "from,to,time (min),cost,machine\nox,ni,30,2,\n",
}


def write_folder(**changes):
    """Write TABLES as CSV files, with the given tables replaced or added, and return the folder's name."""
    Path("plant").mkdir(exist_ok=True)
    for name, text in (TABLES | changes).items():
        if text is not None:
            Path("plant", f"{name}.csv").write_text(text, encoding="utf-8")
    return "plant"


def read_shop(options=None, **changes):
    return pbs.read_instance("plant/lots.csv", shop=write_folder(**changes), **options or {})


def write_workbook(**changes):
    """Write TABLES as sheets, with the given tables replaced or added, and return the workbook's name."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in (TABLES | changes).items():
        sheet = book.create_sheet(name.title())
        for line in text.replace('"A, B"', "A;B").splitlines():
            sheet.append(line.split(","))
    book.save("plant.xlsx")
    return "plant.xlsx"


def test_a_folder_and_a_workbook_give_the_same_instance_as_python(caplog):
    jobs = [
        pbs.Job(family="ox", processing_time=4, release=6, due=12),
        pbs.Job(family="ni", processing_time=1.5, release=7, due=12, eligible_machines=["A", "B"]),
    ]
    machines = [
        pbs.Machine("A", downtime=[(8, 9.5)]),
        pbs.Machine("B", capacity=2),
        pbs.Machine("C", capacity=2, families=["ox"]),
    ]
    built = pbs.Instance(jobs, machines, 4, setups=[pbs.Setup("ox", "ni", 0.5, 2)], family_capacity={"ni": 3})
    workbook = write_workbook()
    instances = [
        read_shop(),
        pbs.read_instance(write_folder()),
        pbs.read_instance(workbook, shop=workbook),
        pbs.read_instance(workbook),
    ]
    for instance in instances:
        assert instance.content_hash == built.content_hash
    assert caplog.text == ""


@pytest.mark.parametrize(
    "changes",
    [
        {"machines": "Our furnaces\n\nOven;Max Load;Recipes;Notes\nA;4,0;*;\nB;2;ox, ni;new\nC;2;ox;\n"},
        {"setups": "from \\ to (min),ox,ni\nox,,30\nni,-,0\n"},
        {"setups": "Set-up times in minutes\n,ni,ox\nox,30,\nni,,\n"},
        {"setups": "from,to,time\nox,*,0:30\nox,ox,0\n"},
        {"downtime": "Furnace\tFrom\tUntil\tReason\nA\t27.03.2026 08:00\t27.03.2026 09:30\ttube\n"},
    ],
)
def test_other_ways_to_write_a_table(changes):
    # A matrix holds no costs, so the reference has none either.
    costless = {"setups": "from,to,time (h)\nox,ni,0.5\n"}
    assert read_shop(**costless | changes).content_hash == read_shop(**costless).content_hash


def test_a_jobs_own_time_overrides_its_familys_and_options_supply_missing_cells():
    lots = "lot,recipe,duration (h),due\na,ox,2,5\nb,ox,,5\n"
    instance = read_shop(
        {"capacity": 7, "machines": "A@3,B"}, lots=lots, machines="machine,capacity\nA,\nB,2\n", downtime=""
    )
    assert instance.processing_time.tolist() == [2, 4]  # Job b takes the time of the family ox.
    assert instance.shop.capacity.ravel().tolist() == [7, 2]
    assert instance.machines[0].free_at == 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"downtime": "machine,start,end\nD,2026-03-27,2026-03-28\n"},
            "'Downtime', row 2, cell A2: unknown machine 'D'",
        ),
        ({"downtime": "machine,start,end\nA,2026-03-28,2026-03-27\n"}, "cell C2: the end .* is before the start"),
        ({"downtime": "machine,start,end\nA,8,12\n"}, "cell B2, start: .*which are dates"),
        ({"machines": "machine,capacity,families\nA,4,ox;nix\n"}, "'Machines', row 2, cell C2: unknown family 'nix'"),
        ({"machines": "machine,capacity\nA,4\nA,2\n"}, "cell A3: the machine 'A' is listed twice"),
        ({"downtime": "Anlage,start,end\nA,8,12\n"}, "no column for machine .* Call it machine"),
        ({"machines": "machine,capacity\nA,4\nB,\n"}, "cell B3: B has no capacity"),
        ({"machines": "machine,capacity,speed\nA,4,0\nB,4,1\n"}, "cell C2: speed must be"),
        ({"machines": "machine,capacity,hours\nA,4,Mon-Fry 6-22\nB,4,\n"}, "cell C2: hours .*'fry' is not a day"),
        ({"machines": "machine,capacity,families\nA,4,ox\nB,4,ox\n"}, "row 3: job b fits no machine: .*family ni"),
        ({"machines": "machine,capacity\nA,4\n"}, "row 3: eligible_machines: unknown machine 'B'"),
        ({"families": "family,processing_time (h)\nox,4\n"}, "row 3: .*unknown family 'ni'"),
        ({"setups": "from,to,time\nox,po,1\n"}, "'Setups', row 2, cell B2: unknown family 'po'"),
        ({"setups": "from,to,time\nox,ni,-1\n"}, "cell C2: time -1 is negative"),
        ({"setups": "from,to,time,machine\nox,ni,1,Z\n"}, "cell D2: unknown machine 'Z'"),
        ({"setups": ",ox,ni\nox,0,soon\nni,1,0\n"}, "cell C2: .*'soon' is not a number"),
        ({"setups": ",ox,ni\nox,0,1\nox,1,0\n"}, "or a matrix"),
    ],
)
def test_an_error_names_the_sheet_and_the_cell(changes, words):
    with pytest.raises(pbs.InputError, match=words):
        pbs.read_instance(write_workbook(**changes))


def test_ignored_and_ambiguous_input_gets_a_warning(caplog):
    read_shop(machines="machine,capacity,Geschwindigkeit\nA,4,2\nB,4,1\n", **{"downtime 2026": TABLES["downtime"]})
    assert "ignored 'Geschwindigkeit'" in caplog.text
    assert "ignored 'downtime 2026.csv'" in caplog.text
    read_shop(downtime="machine,start,end\nA,2026-03-28,2026-03-29\nB,2026-03-28 08:00,\n")
    assert "cell C2: the stop ends at 00:00" in caplog.text
    assert "cell C3: no end" in caplog.text
    plain = pbs.read_instance(write_workbook(lots="duration,due,machine\n1,2,B\n"), machines=2, capacity=1)
    assert plain.rules == ()
    assert "ignored the sheets 'Machines'" in caplog.text


def first_windows(hours, count, **options):
    """Return the local start and the length of the first time windows of a machine with these weekly hours."""
    instance = read_shop(options, machines=f'machine,capacity,hours\nA,4,\nB,4,"{hours}"\n')
    windows = [(opening, closing) for opening, closing in windows_of(instance.machines[1]) if closing > opening]
    windows = windows[:count]
    return [(f"{instance.clock.moment(opening):%a %H:%M}", closing - opening) for opening, closing in windows]


@pytest.mark.parametrize(
    ("hours", "expected"),
    [
        ("Mon-Fri 06:00-22:00", [("Fri 06:00", 16), ("Mon 06:00", 16)]),
        ("Sat 22:00-06:00", [("Sat 22:00", 7), ("Sat 22:00", 8)]),  # The clocks go forward on 29 March.
        ("Fri, Sun 8-12, 13:00–17:00; Sat", [("Fri 08:00", 4), ("Fri 13:00", 4), ("Sat 00:00", 24), ("Sun 08:00", 4)]),
        ("Sat-Mon 00:00-24:00", [("Sat 00:00", 71), ("Sat 00:00", 72)]),
        ("24/7", [("Fri 00:00", math.inf)]),
    ],
)
def test_weekly_hours_follow_the_wall_clock(hours, expected):
    assert first_windows(hours, len(expected), timezone="Europe/Berlin") == expected


def test_due_dates_are_optional_and_a_start_gives_the_clock():
    options = {"objective": "makespan", "start": "2026-03-27 06:00"}
    result = pbs.solve(read_shop(options, lots="lot,recipe\na,ox\n"), iterations=5)
    assert result.schedule.rows()[0]["end"] == datetime(2026, 3, 27, 10)  # The family ox takes 4 hours.
    with pytest.raises(pbs.InputError, match="no column for due"):
        read_shop(lots="lot,recipe\na,ox\n")


@pytest.mark.parametrize("target", ["shop.xlsx", "shop"])
@pytest.mark.parametrize("seed", range(15))
def test_a_written_shop_is_read_back_unchanged(seed, target, caplog):
    instance = random_shop(seed, jobs=8)
    pbs.write_instance(instance, target)
    assert pbs.read_instance(target, shop=target).content_hash == instance.content_hash
    assert caplog.text == ""


@pytest.mark.parametrize("target", ["jobs.csv", "jobs.txt", "jobs.dat"])
def test_a_format_that_would_lose_a_constraint_is_refused(target):
    with pytest.raises(pbs.InputError, match="cannot hold .*downtime"):
        pbs.write_instance(read_shop(), target)
    assert not Path(target).exists()


DZN = """a=2; m=1; s=3; n=2; % a remark
setup_costs=[|0,3,|1,0,|0,0|]; setup_times=[|0,2,|1,0,|0,0|]; min_cap=[0]; max_cap=[5]; initState=[1];
m_a_s=[|0,2,6|]; m_a_e=[|0,6,20|]; eligible_machine=[{1},{1}]; earliest_start=[0,0]; latest_end=[9,20];
min_time=[3,2]; max_time=[3,9]; size=[1,1]; attribute=[2,1]; upper_bound_integer_objective=1000;
mult_factor_total_runtime=2; mult_factor_finished_toolate=100; mult_factor_total_setupcosts=10;
"""


def test_an_oven_file():
    """Job 1 and its set-up take 5, which is longer than the window from 2 to 6. So it ends at 11, and is late."""
    Path("one.dzn").write_text(DZN)
    result = pbs.solve(pbs.read_instance("one.dzn"), iterations=20)
    assert result.terms == {"late_jobs": 1, "run_time": 5, "setup_cost": 3}
    assert result.cost == 100 * 1 + 2 * 5 + 10 * 3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("min_cap=[0]", "min_cap=[1]", "min_cap is not 0"),
        ("size=[1,1]", "size=[1]", "size has 1 numbers, not 2"),
        ("{1},{1}", "{1},{2}", "eligible_machine holds 2"),
        ("setupcosts=10;", "setupcosts=1", "truncated"),
    ],
)
def test_a_bad_oven_file(old, new, words):
    Path("one.dzn").write_text(DZN.replace(old, new))
    with pytest.raises(pbs.InputError, match=words):
        pbs.read_instance("one.dzn")


def test_the_tutorial(cli):
    cli("convert", "example-plant", "plant.xlsx")
    assert pbs.read_instance("plant.xlsx").content_hash == pbs.read_instance("example-plant").content_hash
    solved = cli("solve", "plant.xlsx", "--iterations", 300, "--out", "plan.csv", "--gantt", "plan.svg", "--json")
    summary = json.loads(solved.out)
    assert summary["algorithm"] == "shop"
    assert "Warning" not in solved.err
    assert summary["cost"] == pytest.approx(summary["terms"]["tardiness"] + 0.1 * summary["terms"]["setup_cost"])
    assert Path("plan.csv").read_text().splitlines()[0].endswith("tardiness,setup_start")
    assert all(words in Path("plan.svg").read_text() for words in ("Furnace B: down from", "set-up for"))
    assert json.loads(cli("check", "plant.xlsx", "plan.csv", "--json").out)["terms"] == pytest.approx(summary["terms"])
    assert "overwrite" in cli("solve", "example", "--shop", "plant.xlsx", "--out", "plant.xlsx", status=2).err
    assert "does not support" in cli("sweep", "--algos", "shop,ils", "--instances", "plant.xlsx", status=2).err


def test_an_infeasible_shop_exits_with_1_and_writes_no_file(cli):
    Path("lots.csv").write_text("lot,recipe,duration,due,latest_start\na,x,3,9,1\nb,y,3,9,1\n")
    failed = cli(
        "solve", "lots.csv", "--machines", 1, "--capacity", 1, "--iterations", 9, "--out", "plan.csv", status=1
    )
    assert "after its latest_start" in failed.err
    assert not Path("plan.csv").exists()


def test_the_fab_instance_splits_into_ten_independent_parts(data):
    from pbs.algorithms.shop.parts import independent_parts

    instance = pbs.read_instance(data / "fab" / "lots.csv", shop=data / "fab")
    assert (len(instance), len(instance.machines), len(independent_parts(instance))) == (1008, 73, 10)


def test_rows_of_totals_are_skipped_in_a_shops_tables():
    totals = {"machines": TABLES["machines"] + "Total,8,\n", "families": TABLES["families"] + "Total,5.5,3\n"}
    assert read_shop(**totals).content_hash == read_shop().content_hash
