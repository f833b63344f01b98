"""The table of set-ups, as pairs and as a matrix, and when the first set-up may begin."""

import dataclasses

import pytest

import pbs
from tests.shop.folders import JOBS, read_strictly, read_tables

TWO_JOBS = JOBS + "J2,bisque,3,2026-06-08 07:00,2026-06-08 20:00\n"


def changes(setups):
    """Return the time, the cost and whether it is forbidden, for glaze to bisque and for bisque to glaze."""
    shop = read_strictly(jobs=TWO_JOBS, setups=setups).shop
    pairs = [("glaze", "bisque"), ("bisque", "glaze")]
    return [(*shop.setup("K1", *pair), shop.is_forbidden("K1", *pair)) for pair in pairs]


@pytest.mark.parametrize(
    "header",
    [
        "from,to,time (min),cost",
        "from_recipe,to_recipe,cleaning_time_min,scrap_cost_usd",
        "Previous glaze,Next glaze,Changeover (min),Price",
        "FromProduct,ToProduct,Minutes,Scrap €",
        "Before,After,Minutes needed,Changeover cost",
    ],
)
def test_columns_are_known_by_their_words(header):
    assert changes(f"{header}\nglaze,bisque,45,12\n") == [(0.75, 12, False), (0, 0, False)]


@pytest.mark.parametrize(
    "setups",
    [
        "from,to,time,forbidden\nglaze,bisque,,yes\nbisque,glaze,2,no\n",
        "from,to,time,Forbidden?\nglaze,bisque,,X\nbisque,glaze,2,\n",
        "from,to,time,is_prohibited\nglaze,bisque,,TRUE\nbisque,glaze,2,0\n",
        "from,to,time,allowed\nglaze,bisque,,N\nbisque,glaze,2,Y\n",
        "from,to,time,Status\nglaze,bisque,,not allowed\nbisque,glaze,2,OK\n",
        "from,to,time\nglaze,bisque,Forbidden\nbisque,glaze,2\n",
        "from,to,time,forbidden\n*,*,2,\nglaze,bisque,,1\n",
        ",glaze,bisque\nglaze,-,x\nbisque,2,0\n",
        "from/to (min),glaze,bisque\nglaze,n/a,Not allowed\nbisque,120,n/a\n",
        ",glaze,bisque\nglaze,Yes,No\nbisque,2,Yes\n",
    ],
)
def test_ways_to_forbid_a_changeover(setups):
    assert changes(setups) == [(0, 0, True), (2, 0, False)]


@pytest.mark.parametrize(
    "setups",
    [
        "from,to,forbidden\nglaze,bisque,yes\n",
        "From,glaze,bisque\nglaze,y,n\nbisque,y,y\n",
        "x = forbidden,glaze,bisque\nglaze,,x\nbisque,,\n",
        ",glaze,bisque\nglaze,,forbidden\n",
        "from \\ to,bisque\nglaze,forbidden\n",
    ],
)
def test_a_table_may_only_forbid_and_a_matrix_need_not_be_square(setups):
    assert changes(setups) == [(0, 0, True), (0, 0, False)]


@pytest.mark.parametrize(
    ("setups", "words"),
    [
        ("from,to,cost,Aufwand\nglaze,bisque,5,40\n", "ignored 'Aufwand'. Call it time"),
        ("from,to,time,purge_min\nglaze,bisque,1,40\n", "ignored 'purge_min', since 'time' is the time"),
        ("from,to,time,cost per hour\nglaze,bisque,1,40\n", "ignored 'cost per hour'"),
        ("from,to,time,Anlage\nglaze,bisque,1,K1\n", "ignored 'Anlage'"),
        ("from,to,time,machine,forbidden\nglaze,bisque,,,yes\n*,*,1,K1,\n", "cell A3: .* allows the forbidden change"),
        (",glaze,bisque\nglaze,x,1\nbisque,2,x\n", "cell B2: x on the diagonal is read as no set-up"),
        (",glaze,bisque\nglaze,x,1\nbisque,2,0\n", "cell B2: x on the diagonal is read as forbidden"),
        (",glaze,bisque\nglaze,0,no\nbisque,2,0\n", "cell C2: No is read as forbidden"),
        (",glaze,bisque\nglaze,yes,\nbisque,yes,yes\n", "only Yes and empty cells"),
        ("Cost (EUR),glaze,bisque\nglaze,0,1\nbisque,2,0\n", "a matrix holds times"),
        ("to/from,glaze,bisque\nglaze,0,1\nbisque,2,0\n", "transpose"),
    ],
)
def test_doubt_gets_a_warning(setups, words):
    read_tables(jobs=TWO_JOBS, setups=setups)
    with pytest.raises(pbs.InputError, match=words):
        changes(setups)


@pytest.mark.parametrize(
    ("setups", "words"),
    [
        (",glaze,bisque\nglaze,,x\nbisque,,\n", "cell C2: .*x may mean allowed or forbidden"),
        (",glaze,bisque\nglaze,No,Yes\nbisque,No,No\n", "No all along the diagonal"),
        ("Cleaning needed,glaze,bisque\nglaze,,Yes\nbisque,No,\n", "its heading suggests"),
        (",glaze,bisqe\nglaze,0,1\nbisque,2,0\n", "unknown family 'bisqe'"),
        ("glaze,bisque,lustre\n0,1,x\n2,0,3\nx,4,0\n", "need the columns from and to"),
        ("family,time\nglaze,1\nbisque,2\n", "need the columns from and to"),
        ("from,to,allowed\nglaze,bisque,yes\nbisque,glaze,\n", "cell C3: the cell is empty"),
        ("from,to,time,forbidden\nglaze,bisque,x,no\n", "both allowed and forbidden"),
        ("from,to,time,forbidden\nglaze,bisque,-1,maybe\n", "(?s)cell D2: .*neither yes nor no.*cell C2: .*negative"),
    ],
)
def test_unclear_set_ups_are_refused(setups, words):
    with pytest.raises(pbs.InputError, match=words):
        read_tables(jobs=TWO_JOBS, setups=setups)


def kiln_that_needs_a_set_up(free_at="", **options):
    machines = f"machine,capacity,initial_family,free_at\nK1,1,bisque,{free_at}\n"
    tables = {"machines": machines, "families": "family\nglaze\nbisque\n", "setups": "from,to,time\nbisque,glaze,2\n"}
    return read_strictly(options, **tables)


@pytest.mark.parametrize("algorithm", ["shop", "dispatch"])
@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        ({}, 2),
        ({"start": "2026-06-08 07:00"}, 2),
        ({"start": "2026-06-08 06:00"}, 1),
        ({"start": "2026-06-08 00:00"}, 0),
        ({"free_at": "2026-06-08 05:30"}, 0.5),
        ({"free_at": "2026-06-07 18:00"}, 0),
    ],
)
def test_no_set_up_runs_before_the_plan_begins(arguments, cost, algorithm):
    instance = kiln_that_needs_a_set_up(**arguments)
    pbs.write_instance(instance, "copy")
    for one in (instance, pbs.read_instance("copy")):
        assert pbs.solve(one, algorithm, iterations=5).cost == cost


def test_a_continued_plan_may_set_up_before_the_earliest_release():
    instance = kiln_that_needs_a_set_up()
    plan = pbs.solve(instance, iterations=5).schedule
    assert pbs.solve(instance, iterations=5, initial=plan, freeze_until="2026-06-08 05:30").cost == 0.5


def test_a_job_that_is_added_with_an_earlier_release_begins_the_plan():
    instance = kiln_that_needs_a_set_up()
    earlier = dataclasses.replace(instance.jobs[0], release=1, due=8)
    assert pbs.solve(instance.replace(jobs=[earlier]), iterations=5).cost == 0
