"""The benchmark formats, damaged files of every format, the generator, and sampling."""

import csv
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pbs
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables import workbook
from pbs.suites.generator import generate_design
from pbs.suites.selection import balanced_sample, factor_levels, select_instances

# Two machines of capacity 3, and two families of two jobs with the processing times 4 and 10.
CHIANG = "2 2 3\n2 4 10\n\n0 5 0.5\n1 6 0.25\n\n2 7 0\n3 8 1\n"
# Two jobs and a capacity of 10. The last line is free text, which the reader ignores.
QUEIROGA = "2\n10\n4 9 3 2 1\n5 8 7 6 0\nprocessing due size weight release\n"
# Two instances of 40 jobs. Each job of the second has the processing time 5, the weight 3 and the due date 70.
ORLIB = " ".join(map(str, [*range(1, 41), *[2] * 40, *[30] * 40, *[5] * 40, *[3] * 40, *[70] * 40]))


def read(name, text, encoding="utf-8", **options):
    Path(name).write_bytes(text.encode(encoding))
    return pbs.read_instance(name, **options)


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_chiang_queiroga_and_orlib_files_are_read(encoding, line_end):
    chiang = read("a.txt", CHIANG.replace("\n", line_end), encoding)
    assert (len(chiang.machines), chiang.capacity) == (2, 3)
    assert chiang.jobs[3] == pbs.Job(name="4", family="2", processing_time=10, release=3, due=8, weight=1)
    queiroga = read("a.dat", QUEIROGA.replace("\n", line_end), encoding)
    assert queiroga.capacity == 10
    assert queiroga.jobs[0] == pbs.Job(name="1", processing_time=4, due=9, size=3, weight=2, release=1)
    orlib = read("wt40.txt", ORLIB, encoding, index=2)
    assert orlib.jobs[0] == pbs.Job(name="1", processing_time=5, weight=3, due=70)
    assert pbs.read_instance("wt40.txt:2").jobs == orlib.jobs


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", CHIANG[:-6], "a.txt, line"),
        ("a.txt", CHIANG.replace("1 6", "-1 6"), "line 5.*negative"),
        ("a.dat", QUEIROGA.replace(" 7 ", " 11 "), "line 4.*larger than the capacity"),
        ("a.txt", "1 1000000000 4\n1 2\n0 1 1\n", "1,000,000"),
        ("a.dat", "1000000000\n4\n1 1 1 1 1\n", "1,000,000"),
        ("wt40.txt", ORLIB, "wt40.txt:N"),
        ("a.txt", "", "a.txt"),
    ],
)
def test_an_error_names_its_place_and_cause(name, text, message):
    with pytest.raises(pbs.InputError, match=message):
        read(name, text)


def damaged(data, rng):
    """Return the data truncated, or with a stretch removed, or with noise inserted or written over it."""
    start, end = sorted(rng.randrange(len(data)) for _ in range(2))
    noise = rng.choice([rng.randbytes(3), b"-", b"nan", b'"', b"\n", b"9" * 30, b",", b"\0", b"e9", b":"])
    truncated = data[:start]
    with_gap = data[:start] + data[end:]
    with_insertion = data[:start] + noise + data[start:]
    overwritten = data[:start] + noise + data[start + len(noise) :]
    return rng.choice([truncated, with_gap, with_insertion, overwritten])


@pytest.mark.parametrize(
    "name", ["a.txt", "a.dat", "wt40.txt", "a.csv", "a.xlsx", "a.parquet", "plan.csv", "plan.xlsx"]
)
def test_a_damaged_file_gives_a_clear_error_or_a_valid_result(name):
    example = pbs.read_instance("example", 2, 20)
    path = Path(name)
    if name.startswith("plan"):
        pbs.write_schedule(pbs.solve(example, "twd").schedule, path)
    elif text := {"a.txt": CHIANG, "a.dat": QUEIROGA, "wt40.txt": ORLIB}.get(name):
        path.write_text(text)
    else:
        pbs.write_instance(example, path)
    clean = path.read_bytes()
    rng = random.Random(name)
    refused = 0
    for _ in range(150):
        path.write_bytes(damaged(clean, rng))
        try:
            if name.startswith("plan"):
                assert pbs.check(example, pbs.read_schedule(path, example)).cost >= 0
            else:
                instance = pbs.read_instance(path, 2, 20, index=1)
                assert pbs.check(instance, pbs.solve(instance, "twd", iterations=1).schedule).feasible
                if name.endswith("xlsx"):  # A zip archive has checksums, so damage cannot change a value unnoticed.
                    assert instance.jobs == example.jobs
        except pbs.InputError as error:
            refused += 1
            assert name in str(error) or re.search("time_unit|timezone", str(error))
    assert refused > 20


def test_a_workbook_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    pbs.write_instance(pbs.generate(), "a.xlsx")
    with zipfile.ZipFile("a.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**21))
    with pytest.raises(pbs.InputError, match="unpack"):
        pbs.read_instance("a.xlsx", 1, 1)


def test_the_generator_depends_on_its_seed():
    assert pbs.generate(seed=1).content_hash == pbs.generate(seed=1).content_hash != pbs.generate(seed=2).content_hash


def test_a_sample_is_balanced_and_part_of_any_larger_one():
    instances = list(generate_design(1, 0))
    sample = balanced_sample(instances, 54)
    assert len(instances) == 486  # The design has five factors of three levels and one of two.
    assert sample == balanced_sample(instances[::-1], 60)[:54]
    for factor in factor_levels(sample[0]):
        _, counts = np.unique([factor_levels(instance)[factor] for instance in sample], return_counts=True)
        assert np.ptp(counts) <= 2


def test_the_generator_matches_the_benchmark(data):
    def statistics(instance):
        """Return the means that the generator controls, with dates as shares of the estimated makespan."""
        makespan = instance.processing_time.sum() / len(instance.machines) / instance.capacity
        return (
            instance.processing_time.mean(),
            instance.weight.mean(),
            instance.release.mean() / makespan,
            (instance.due - instance.release).mean() / makespan,
        )

    def mean_statistics(instances):
        return np.mean([statistics(instance) for instance in instances], axis=0)

    published = select_instances([str(data / "chiang" / "*-1.txt")], ReadOptions()).instances
    assert mean_statistics(generate_design(1, 0)) == pytest.approx(mean_statistics(published), rel=0.04)


def test_slots_reaches_proven_optima_of_queiroga_and_orlib(data):
    with open(data / "queiroga-values.csv") as file:
        best_known = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    queiroga = pbs.read_instance(data / "queiroga" / "Q20_20J_G1_5.dat")
    assert pbs.solve(queiroga, iterations=5000).cost == best_known["Q20_20J_G1_5"]

    optima = next((data / "orlib").glob("wtopt40*")).read_text().split()
    orlib = pbs.read_instance(data / "orlib" / "wt40.txt", index=1)
    assert pbs.solve(orlib, iterations=3000).cost == float(optima[0])
