"""The packages that pbs is installed without on platforms for which they are not built, and the error for each."""

import platform
from importlib.util import find_spec

from pbs.errors import InputError

# For each module: its name in messages, what needs it, and where the markers in pyproject.toml leave it out.
_PACKAGES = {
    "ray": ("Ray", "sweeps, calibrations and islands", "Python 3.15 and later, Intel Macs and Windows on ARM"),
    "pyarrow": ("pyarrow", "Parquet files, data frames other than pandas, and experiments", "Windows on ARM"),
}


def require_package(module: str) -> None:
    """Raise an error that explains what is missing, unless ``module`` is installed."""
    try:
        is_installed = find_spec(module) is not None
    except ImportError:
        is_installed = False
    if not is_installed:
        raise missing_package_error(module)


def explain_import_error(error: ImportError) -> InputError | None:
    """Return the error to show if an import failed because one of these packages is missing."""
    module = (error.name or "").partition(".")[0]
    return missing_package_error(module, error) if module in _PACKAGES else None


def missing_package_error(module: str, cause: ImportError | None = None) -> InputError:
    """Return the error that says what needs ``module``, why it may be missing, and what to do."""
    name, users, platforms = _PACKAGES[module]
    problem = f"cannot be imported ({cause})" if cause else "is not installed"
    here = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return InputError(
        f"{users} need {name}, which {problem}. pbs is installed without it on {platforms}, for which it is not built. "
        f"This is {here}. Try pip install {module}, or use Python 3.11 to 3.14 on Linux, on x64 Windows or on a Mac "
        "with Apple silicon. Solving and checking a plan work without it"
    )
