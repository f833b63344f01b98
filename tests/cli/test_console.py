"""The command copes with a console that cannot show every letter, and with paths and files as Windows has them."""

import json
import subprocess

from tests.processes import COMMAND, environment

JOBS = (
    "lot;recipe;duration (h);release;due\r\n"
    "炉-1;Glühen;2;2026-10-25 01:00;2026-10-25 01:30\r\n"
    "Łoś;Glühen;2;2026-10-25 01:00;2026-10-25 01:30\r\n"
)


def run(*arguments):
    command = [*COMMAND, *map(str, arguments), "--machines", "Öfen炉", "--capacity", "2", "--timezone", "Europe/Berlin"]
    process = subprocess.run(command, env=environment(PYTHONIOENCODING="cp1252"), capture_output=True)
    assert process.returncode == 0, process.stderr
    return process.stdout.decode("cp1252")


def test_a_plan_with_foreign_names_is_made_and_checked_through_a_western_console(tmp_path):
    folder = tmp_path / "Härterei 东 (2)"
    folder.mkdir()
    jobs = folder / "lots.csv"
    plan = folder / "plan 炉.csv"
    jobs.write_bytes(JOBS.encode("utf-16"))

    summary = run("solve", jobs, "--algo", "twd", "--out", plan, "--gantt", folder / "plan.html")
    assert "plan \\u7089.csv" in summary
    assert "Łoś" in plan.read_text("utf-8-sig")
    assert b"\r\r" not in plan.read_bytes()
    # Both jobs end two hours after 01:00, at the second 02:00 of that night, and so are 1.5 hours late.
    assert "2026-10-25 02:00:00+01:00" in plan.read_text("utf-8-sig")
    assert json.loads(run("check", jobs, plan, "--json"))["cost"] == 3
