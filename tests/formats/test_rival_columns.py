"""Unused columns of a job table that contradict a used one, mark finished jobs, or only seem to matter."""

import pytest

from tests.formats.plants import lots, only_warning, read_clean

DATED = {
    "Duration": None,
    "Duration (h)": "2 3 2",
    "Release": "2026-06-01 08:00|2026-06-01 08:00|2026-06-01 09:00",
    "Due": "2026-06-03 12:00|2026-06-04 12:00|2026-06-05 12:00",
}
UNRELEASED = DATED | {"Release": None}
GROUPED = {"Recipe": None, "Group": "x y x"}
IN_KG = {"machines": "machine,Capacity (kg)\nK1,900\nK2,900\n"}


@pytest.mark.parametrize(
    ("columns", "field"),
    [
        (GROUPED | {"Kiln programme": "slow fast fast"}, "family"),
        (GROUPED | {"Treatment code": "7 8 9"}, "family"),
        ({"Lot size": "12 30 8", "Net mass (t)": "0.4 0.5 0.3"}, "size"),
        (DATED | {"Parts available": "|2026-06-02 10:00|"}, "release"),
        (DATED | {"Earliest": "05/07/2026||"}, "release"),
        ({"Release": "0 1 1", "Not before": "1 1 3"}, "release"),
        (DATED | {"Ship by": "2026-06-02 15:00|2026-06-04 15:00|2026-06-05 15:00"}, "due"),
        (DATED | {"Revised deadline": "|2026-06-09|"}, "due"),
        ({"Penalty": "1 1 1", "Expedite": "|yes|"}, "weight"),
    ],
)
def test_a_rival_that_would_change_the_plan_gets_a_warning_that_either_advice_settles(columns, field):
    header = list(columns)[-1]
    tables = IN_KG if field == "size" else None
    assert f"columns={ {field: header} }" in only_warning(lots(**columns), tables)
    read_clean(lots(**columns), tables, ignore=header)
    if field != "release" and "" not in columns[header].split("|"):
        read_clean(lots(**columns), tables, columns={field: header})


@pytest.mark.parametrize(
    "columns",
    [
        {"Peak temp (°C)": "980 1240 1060"},
        {"Atmosphere": "air air argon"},
        {"Size (kg)": "1 2 1", "Basket weight (kg)": "1 1 1"},
        {"Unloading (min)": "15 15 20"},
        {"Pot life": "4 h|6 h|4 h"},
        {"Is deleted": "0 1 0"},
        {"Progress (%)": "0 100 0"},
        {"Done %": "0 1 0.5"},
        {"Open qty": "2 0 1"},
        {"Release": "0 1 2", "Material ready": "1 0 1"},
        DATED | {"Finished at": "|2026-06-01 11:00|"},
        DATED | {"ACT_END_DT": "|2026-06-01 11:00|"},
    ],
)
def test_conditions_further_loads_and_times_and_finished_jobs_get_a_warning(columns):
    header = list(columns)[-1]
    assert f"ignore=[{header!r}]" in only_warning(lots(**columns))
    read_clean(lots(**columns), ignore=header)


@pytest.mark.parametrize(
    "columns",
    [
        {"Temperature": "980 1240 980", "Process": "Bisque Glaze bisque", "Program": "A350 A350 B787"},
        {"Process owner": "Ann Bob Cy", "Lead time (days)": "5 9 4", "Labour (h)": "1 2 1"},
        {"Duration": None, "Duration (h)": "2 3 2", "Cycle (min)": "120 180 120"},
        {"Penalty": "1 5 1", "Rush": "N Y N", "% complete": "0 0 0", "Deleted": "0 0 0"},
        {"Closed on": "NULL NULL NULL", "Actual end": "00.00.0000||", "Days until due": "1 2 3"},
        {"Size": "1 2 1", "Weight (kg)": "410 380 95"},
        {"Qty": "120 40 75", "Margin %": "2 3 1", "Bore (mm)": "2 3 2", "Amount due": "1 2 3"},
        {"State": "TX CA TX", "Op": "10 20 30", "Zip": "73301 73301 94016", "Sales order": "S1 S1 S2"},
        DATED | {"Goods arrived": "2026-05-28 2026-06-01 2026-05-30"},
        DATED | {"Ship date": "2026-06-03 2026-06-08 2026-06-05", "Original due": "2026-06-02||"},
    ],
)
def test_columns_that_agree_or_do_not_matter_get_no_warning(columns):
    read_clean(lots(**columns))


def test_dates_are_offered_as_releases_only_if_they_would_delay_a_job():
    text = lots(**UNRELEASED, Booked="2026-05-20 2026-05-21 2026-06-02", Invoiced="2026-06-03||")
    read_clean(text, start="2026-06-02 06:00")
    assert "{'release': 'Booked'}" in only_warning(text, start="2026-06-01 06:00")


def test_a_choice_between_two_fitting_headers_is_final():
    text = lots(**DATED, Promised="2026-06-02 2026-06-02 2026-06-02")
    read_clean(text, columns={"due": "Due"})


@pytest.mark.parametrize("header", ["Unit weight (kg)", "Piece mass (kg)"])
def test_the_mass_of_one_piece_is_not_taken_for_the_size(header):
    assert "several pieces" in only_warning(lots(**{header: "40 45 12"}), IN_KG)


@pytest.mark.parametrize("cells", ["Y N N", "1 0 0", "x||", "TRUE FALSE FALSE"])
def test_a_flag_of_urgency_gives_weights(cells):
    assert read_clean(lots(Rush=cells), columns={"weight": "Rush"}).weight.tolist() == [8, 2, 2]


def test_weights_of_one_and_zero_stay_as_they_are():
    assert read_clean(lots(Weight="1 0 0")).weight.tolist() == [1, 0, 0]


def test_a_rank_is_not_silently_read_upside_down():
    assert "1-first" in only_warning(lots(Rank="1 2 3"), columns={"weight": "Rank"})


@pytest.mark.parametrize("columns", [{"Released": "1 1 0"}, {"Available": "80 100 60"}])
def test_flags_and_quantities_are_doubted_as_releases(columns):
    (header,) = columns
    assert "whether or how much" in only_warning(lots(**columns))
    read_clean(lots(**columns), columns={"release": header})


@pytest.mark.parametrize("header", ["Forbidden kilns", "Never on"])
def test_excluded_machines_are_not_offered_as_eligible_ones(header):
    text = lots(**{header: "K1||K2"})
    tables = {"machines": "machine,capacity\nK1,4\nK2,4\n"}
    assert "columns=" not in only_warning(text, tables)
    assert "the opposite" in only_warning(text, tables, columns={"eligible_machines": header})


def test_the_headers_of_a_database_are_recognised():
    text = "BATCH_NO,KILN_TIME_H,ARRIVAL_DTTM,NEED_DT\nB7,4,2026-06-01 08:00,2026-06-01 20:00\n"
    (job,) = read_clean(text).jobs
    assert (job.name, job.processing_time, job.release, job.due) == ("B7", 4, 8, 20)


def test_a_batch_number_does_not_compete_with_a_work_order():
    assert read_clean(lots(Lot=None, **{"Work order": "W1 W2 W3", "Batch ID": "B1 B2 B3"})).job_names[0] == "W1"
