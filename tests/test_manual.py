"""The manual's examples run, and the output that it shows is what pbs prints."""

import platform
import re

import pytest

from tests.processes import ROOT
from tests.tutorials import PAGES, with_real_output, without_timings


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the output was recorded on x86-64, and ties may differ")
@pytest.mark.parametrize("name", ["planner", pytest.param("researcher", marks=pytest.mark.ray)])
def test_a_tutorial_shows_the_real_output(name):
    page = PAGES[name].read_text("utf-8")
    assert page.count("\n$ pbs ") > 5
    assert without_timings(with_real_output(page)) == without_timings(page), "run python -m tests.tutorials"


@pytest.mark.parametrize(("name", "printed"), [("python", "('Rush',)"), ("shops", "'eligible_machines'")])
def test_the_python_examples_run(name, printed, capsys):
    page = (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    without_ray = [example for example in examples if "pbs.sweep(" not in example]
    exec("\n".join(without_ray), {})
    assert printed in capsys.readouterr().out


def test_the_files_that_the_guides_for_contributors_name_exist():
    for page in (ROOT / "CONTRIBUTING.md", ROOT / "docs" / "architecture.md"):
        paths = re.findall(r"`([\w./]+(?:\.py|/))`", page.read_text("utf-8"))
        assert len(paths) > 10
        for path in paths:
            is_example = "NAME" in path or "VERSION" in path or path == "dist/"
            assert is_example or (ROOT / path).exists() or any((ROOT / "pbs").glob(f"**/{path}")), f"{page}: {path}"
