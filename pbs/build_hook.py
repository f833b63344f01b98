"""The build hook that stores the git commit in a wheel or an sdist. It is not installed.

It is inside ``pbs/`` because users' copies of cluster.yaml send only that folder and a few named files to the nodes,
which then install pbs from them.
"""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitHook(BuildHookInterface):
    """Add a file that names the commit to the archive, without writing into the source tree."""

    _scratch: tempfile.TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Write the file to a temporary folder, unless the commit is unknown."""
        if version == "editable":  # An editable install asks git at run time.
            return
        root = Path(self.root)
        # Importing pbs.commit would import pbs, whose dependencies are not installed during a build.
        commit_module = runpy.run_path(str(root / "pbs" / "commit.py"))
        commit = commit_module["find_commit"](root)
        if commit is None:
            return
        self._scratch = tempfile.TemporaryDirectory()
        record = Path(self._scratch.name, "commit.txt")
        record.write_text(commit_module["record_text"](commit, root), "ascii")
        build_data["force_include"][str(record)] = commit_module["RECORD_FILE"]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Delete the temporary folder."""
        if self._scratch:
            self._scratch.cleanup()
