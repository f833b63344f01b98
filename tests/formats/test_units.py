"""Units of sizes, capacities, speeds and durations, and the checks that the result makes sense."""

from pathlib import Path

import pytest

import pbs
from tests.formats.plants import error_of, lots, only_warning, read_clean, read_plant


def furnace(header, capacity):
    return {"machines": f"machine,{header}\nF1,{capacity}\n"}


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize(
    ("header", "cells", "capacity_header", "capacity", "sizes"),
    [
        ("Size (t)", "0.29 0.57 0.07", "Capacity (kg)", 800, [290, 570, 70]),
        ("Size [kg]", "290 570 70", "Max load [tonnes]", 0.8, [0.29, 0.57, 0.07]),
        ("size_lb", "100 200 1000", "capacity_kg", 800, [45.359237, 90.718474, 453.59237]),
        ("Lot size in g", "500 250 1500", "Capacity/kg", 2, [0.5, 0.25, 1.5]),
        ("Size", "290 kg|0.57t|70000 g", "Capacity", "800 kg", [290, 570, 70]),
        ("Size (kg)", "290|0.57 t|70", "Capacity (kg per load)", 800, [290, 570, 70]),
        ("Size (litres)", "250 500 125", "Capacity (m³)", 1, [0.25, 0.5, 0.125]),
        ("Size (sq ft)", "10 20 100", "Capacity (m2)", 12, [0.9290304, 1.8580608, 9.290304]),
        ("Size (short tons)", "1 2 0.5", "Capacity (lbs)", 5000, [2000, 4000, 1000]),
        ("Size (tons)", "1 2 3", "Capacity (ton)", 4, [1, 2, 3]),
        ("Size (pcs)", "1 2 3", "Capacity (pieces)", 4, [1, 2, 3]),
        ("Size (approx.)", "1 2 3", "Capacity (max kg)", 4, [1, 2, 3]),
        ("Size (t)", "1 2 3", "Capacity", 4, [1, 2, 3]),
        ("Net weight (t)", "0.29 0.57 0.07", "Max weight (kg)", 800, [290, 570, 70]),
        ("Weight", "290 kg|570 kg|70 kg", "Capacity (t)", 1, [0.29, 0.57, 0.07]),
        ("Trays", "2 3 5", "Capacity (trays)", 8, [2, 3, 5]),
    ],
)
def test_sizes_are_converted_into_the_unit_of_the_capacities(
    header, cells, capacity_header, capacity, sizes, as_workbook
):
    instance = read_clean(lots(**{header: cells}), furnace(capacity_header, capacity), as_workbook=as_workbook)
    assert instance.size.tolist() == sizes
    assert instance.weight.tolist() == [1, 1, 1]


def test_a_column_of_units_applies_to_the_numbers_beside_it():
    instance = read_clean(lots(Size="290 0.57 70", UoM="kg t kg"), capacity="0.8 t")
    assert (instance.size.tolist(), instance.capacity) == ([0.29, 0.57, 0.07], 0.8)
    instance = read_clean("Lot,Duration,Unit,Due (h)\na,90,min,2\n")
    assert (instance.time_unit, instance.due[0]) == ("min", 120)


@pytest.mark.parametrize("header", ["machine,capacity (t)\n,-", "machine,capacity\n,t", ",Load (t)\nmachine,capacity"])
def test_a_header_of_two_rows_keeps_its_unit(header):
    instance = read_clean(lots(**{"Size (kg)": "250 500 125"}), {"machines": f"{header}\nF1,1\n"})
    assert instance.size.tolist() == [0.25, 0.5, 0.125]


def test_the_capacities_of_families_and_of_the_option_are_converted():
    tables = {"machines": "machine,capacity (kg)\nF1,900\nF2,\n", "families": "family,capacity (t)\nx,0.7\ny,\n"}
    instance = read_clean(lots(**{"Size (kg)": "1 2 3"}), tables, capacity="1.1t")
    assert (instance.capacity, dict(instance.family_capacity)) == (1100, {"x": 700})


@pytest.mark.parametrize(
    ("header", "capacity", "words"),
    [
        ("Size (l)", "600 kg", "cannot be converted"),
        ("Size (trays)", "600 kg", "cannot be converted"),
        ("Size (kg)", "12 pcs", "cannot be converted"),
        ("Size (m2)", "6 m3", "cannot be converted"),
        ("Size (tons)", "6000 kg", "more than one ton"),
        ("Size (l)", "60 gal", "more than one gal"),
        ("Size", "lots", "not a number"),
        ("Size", "-3 kg", "above 0"),
    ],
)
def test_units_that_cannot_be_compared_are_refused(header, capacity, words):
    assert words in error_of(lots(**{header: "1 2 3"}), capacity=capacity)


def test_a_number_without_a_unit_among_two_units_is_refused():
    assert "without a unit" in error_of(lots(Size="1 t|200 kg|3"), capacity="4 t")


@pytest.mark.parametrize(("header", "capacity"), [("(ton)", "6 t"), ("(stone)", "6 kg"), ("(racks)", "6 trays")])
def test_units_that_may_be_the_same_get_a_warning(header, capacity):
    assert "taken to be the same" in only_warning(lots(**{f"Size {header}": "1 2 3"}), capacity=capacity)


def test_a_converted_table_keeps_its_unit(cli):
    Path("lots.csv").write_text(lots(**{"Size (t)": "0.29 0.57 0.07"}))
    cli("convert", "lots.csv", "copy.xlsx", "--strict")
    assert pbs.read_instance("copy.xlsx", 1, "800 kg", strict=True).size.tolist() == [290, 570, 70]


def speeds(header, first, second):
    return {"machines": f"machine,capacity,{header}\nF1,2,{first}\nF2,2,{second}\n"}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Speed (%)", 125, 80),
        ("speed_pct", 125, 80),
        ("Speed in percent", 125, 80),
        ("Relative speed %", "125%", 80),
        ("Speed", "125 %", "80%"),
        ("Speed", "1.25x", 0.8),
        ("Speed (1 = normal)", 1.25, 0.8),
    ],
)
def test_a_speed_may_be_a_percentage(header, first, second):
    assert [machine.speed for machine in read_clean(lots(), speeds(header, first, second)).machines] == [1.25, 0.8]


def test_a_spreadsheets_percent_cells_are_factors_already():
    instance = read_clean(lots(), speeds("Speed %", 1.25, 0.8), as_workbook=True)
    assert [machine.speed for machine in instance.machines] == [1.25, 0.8]


def test_an_unlikely_speed_gets_a_warning_and_a_rate_is_refused():
    assert "110 times as fast" in only_warning(lots(), speeds("Speed", 110, 90))
    assert read_clean(lots(), speeds("Speed factor", 110, 90)).machines[0].speed == 110
    assert "has a unit" in error_of(lots(), speeds("Speed (kg/h)", 3, 2))


@pytest.mark.parametrize("header", ["Minutes", "Minutes in the oven", "Time (min/lot)", "Time [mins approx.]"])
def test_the_unit_of_the_durations_may_stand_anywhere_in_their_header(header):
    instance = read_clean(f"Lot,{header},Due\na,90,2\n", columns={"processing_time": header}, time_unit="h")
    assert instance.processing_time[0] == 1.5


def test_a_time_per_piece_gets_a_warning():
    assert "whole job" in only_warning("Lot,Duration (min/piece),Due\na,9,20\n")


def test_durations_in_other_units():
    instance = read_clean("Lot,Duration (weeks),Due (d)\na,2,20\nb,1h30,20\n", time_unit="h")
    assert instance.processing_time.tolist() == [336, 1.5]
    assert "no fixed length" in error_of("Lot,Duration (shifts),Due\na,2,20\n", time_unit="h")
    assert "'Due (ticks)' is not known" in only_warning("Lot,Duration (h),Due (ticks)\na,2,20\n")


@pytest.mark.parametrize(
    ("columns", "capacity", "words", "answer"),
    [
        ({"Size": "0.2 0.7 0.3"}, 900, "0.078% full", {}),
        ({"Weight": "240 75 510"}, 900, "look like masses", {"size": "Weight"}),
        ({"Weight": "0.2 0.7 0.3"}, "1 t", "look like masses", {"size": "Weight"}),
        ({"Size": "1 2 1", "Weight": "240 175 510"}, 4, "look like masses", {"weight": "Weight"}),
        ({}, "900 kg", "no column of sizes", {"size": ""}),
        ({}, 900, "no column of sizes", {"size": ""}),
    ],
)
def test_sizes_that_make_no_sense_get_a_warning(columns, capacity, words, answer):
    assert words in only_warning(lots(**columns), capacity=capacity)
    if answer:
        read_clean(lots(**columns), capacity=capacity, columns=answer)


def test_ordinary_plants_get_no_warning_about_their_fill():
    many_small_lots = "Lot,Size,Duration,Due\n" + "".join(f"L{n},{2 + n % 7},3,9\n" for n in range(40))
    read_clean(many_small_lots, capacity=2500)
    read_clean(lots(**{"Size (kg)": "0.2 0.7 0.3"}), capacity="900 kg")
    for capacity in (4, 25, 50, 100):
        read_clean(lots(Weight="1 10 5"), capacity=capacity)


DATED = "Lot,{},Release,Due\na,{},2026-06-01 06:00,{}\n"


def test_durations_that_are_absurd_for_their_unit_get_a_warning():
    text = DATED.format("Duration (h)", 360, "2026-06-02 06:00")
    assert "takes 360 h" in only_warning(text)
    read_clean(text, time_unit="h")
    assert "takes 6 s" in only_warning(DATED.format("Duration", 6, "2026-06-02 06:00"), time_unit="s")
    read_clean(DATED.format("Duration (h)", 72, "2026-06-03 06:00"))  # It is merely late.
    read_clean(DATED.format("Duration (min)", 20, "2026-06-28 06:00"))


def test_a_due_date_in_the_wrong_year_gets_a_warning():
    assert "364 days before" in only_warning(DATED.format("Duration (h)", 3, "2025-06-02 06:00"))


@pytest.mark.parametrize(
    "rows", ["a,0:45,23:10,01:30\n", "a,0:45,11:10 PM,12:30 am\n", "a,0:45,23:10,23:59\nb,0:45,00:20,03:00\n"]
)
def test_times_of_day_around_midnight_get_a_warning(rows):
    assert "26:00" in only_warning("Lot,Duration,Release,Due\n" + rows)


def test_times_of_day_are_shown_as_such():
    instance = read_clean("Lot,Duration (min),Release,Due\na,45,23:10,25:30\n")
    assert (instance.show_time(instance.release[0]), instance.show_time(instance.due[0])) == ("23:10", "01:30 +1d")
    elapsed, _ = read_plant("Lot,Duration (h),Due (h)\na,1:30,2:30\n")
    assert elapsed.show_time(elapsed.due[0]) == "2.5"
