"""Where compiled kernels and fetched suites are kept."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """``PBS_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("PBS_CACHE") or user_cache_path("pbs")).absolute()
