"""Shops, plan workbooks and stores of shop runs, as the releases from 0.2.0 on wrote them."""

import json
import shutil
from pathlib import Path

import pytest

import pbs
from pbs.search.registry import find
from tests.release import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/shop-store"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def expected_of(release):
    return json.loads((release / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("ending", [".xlsx", ""], ids=["workbook", "folder"])
def test_shops_keep_their_hashes_and_their_plans_keep_their_costs(release, ending):
    shops = expected_of(release)["shops"]
    for name, expected in shops.items():
        instance = pbs.read_instance(release / f"{name}{ending}")
        assert instance.content_hash == expected["hash"]
        assert list(instance.rules) == expected["rules"]
        verdict = pbs.check(instance, pbs.read_schedule(release / f"{name}-plan.csv", instance))
        assert verdict.feasible
        assert verdict.cost == pytest.approx(expected["cost"])
        assert verdict.terms == pytest.approx(expected["terms"])
    covered = {rule for expected in shops.values() for rule in expected["rules"]}
    assert len(covered) >= 16  # the nine constraints and seven objective terms of 0.2.0


def test_a_replanned_workbook_opens_whole_and_can_be_planned_again(release):
    expected = expected_of(release)["replanned"]
    instance = pbs.read_instance(release / "later-plant")
    plan = pbs.read_schedule(release / "second-plan.xlsx", instance)
    assert surface.batch_lines(plan) == expected["batches"]
    assert pbs.check(instance, plan).cost == pytest.approx(expected["cost"])

    result = pbs.solve(instance, iterations=5, initial=release / "second-plan.xlsx", freeze_until="2026-03-23 15:00")
    fixed = [batch for batch in plan.batches if batch.pinned or batch.start < result.schedule.frozen_until]
    assert any(batch.pinned for batch in fixed)
    assert set(fixed) <= set(result.schedule.batches)
    assert result.cost <= expected["cost"] + 1e-9


def test_the_store_of_shop_runs_gives_the_same_table_and_resumes(cli, release):
    expected = expected_of(release)
    assert cli("report", release / "shop-store", "--format", "csv").out == expected["shop_table"]

    shutil.copytree(release / "shop-store", "store")
    out = cli("sweep", *surface.SHOP_SWEEP, "--instances", release / "plant.xlsx", "--out", "store", "--dry-run").out
    # Each algorithm has two runs, which are made again only if it has a new revision.
    done = sum(2 for algo in ("dispatch", "shop") if find(algo).revision == expected["revisions"][algo])
    assert f"{done} already done, {4 - done} to do" in out
