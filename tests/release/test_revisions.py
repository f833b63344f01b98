"""A sweep takes a stored run as done if the revision is the same, so the same revision must give the same results."""

import json

import pytest

from tests.release import pins


@pytest.mark.parametrize("algo", pins.OWN_ALGORITHMS)
def test_results_change_only_with_the_revision(algo):
    path = pins.revision_file(algo)
    assert path.exists(), f"record the new revision: python -m tests.release.pins {algo}"
    recorded = json.loads(path.read_text("utf-8"))
    assert pins.own_results(algo) == recorded, f"the results of {algo} have changed: raise its revision"
