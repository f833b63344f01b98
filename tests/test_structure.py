"""A reader can find a thing by its name. `make lint` checks the direction of imports."""

from collections import Counter
from pathlib import Path

import pbs


def test_no_two_modules_have_the_same_name():
    package = Path(pbs.__file__).parent
    alias = package / "algorithms" / "warm_up.py"  # release 0.1.0's name for pbs.search.warm_up
    names = Counter(path.name for path in package.rglob("*.py") if path.name != "__init__.py" and path != alias)
    assert [name for name, count in names.items() if count > 1] == []
