"""Print the packages that the tests under Wine need. The argument is the version of Windows Python.

pip evaluates markers for the system that it runs on, even when it installs for another, so they are evaluated here.
"""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

# polars does not load under Wine 8, so its test is skipped.
TEST_PACKAGES = ["colorama", "highspy", "matplotlib", "optuna", "pandas", "pytest", "xlwt"]
# Ray is left out, so the tests also show that planning does not need it. Later versions of typer load pydantic, which
# does not load under Wine 8.
REPLACEMENTS = {"ray": "", "typer": "typer==0.20.*"}

windows = {"sys_platform": "win32", "platform_machine": "AMD64", "python_version": sys.argv[1]}
project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
for requirement in map(Requirement, [*project["dependencies"], *TEST_PACKAGES]):
    if requirement.marker is None or requirement.marker.evaluate(windows):
        requirement.marker = None
        print(REPLACEMENTS.get(requirement.name, requirement))
