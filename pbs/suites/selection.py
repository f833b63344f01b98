"""The instances of a sweep: files, folders, globs and suites, and an even sample of them."""

import glob
import logging
import os
import random
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.read_instance import is_job_table, locate, read_all, with_options
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.sources import is_plant_folder
from pbs.formats.tables.write_table import ENDINGS
from pbs.model.instance import FACTORS, Instance
from pbs.suites.fetch import SUITE_NAMES, suite_folder
from pbs.suites.generator import demo_suite
from pbs.text import some

log = logging.getLogger("pbs")
_NOT_AN_INSTANCE = re.compile(r"^\W*(read[ _-]?me|licen[cs]e|wtopt)|^(\.|~\$)", re.IGNORECASE)


@dataclass
class Selection:
    instances: list[Instance] = field(default_factory=list)
    suite_of: dict[str, str] = field(default_factory=dict)  # by content hash
    file_of: dict[str, Path] = field(default_factory=dict)  # likewise, where a file or a folder is that one instance
    options: ReadOptions = field(default_factory=ReadOptions)


def features(instance: Instance) -> dict[str, float | None]:
    return {
        "families": int(instance.family_codes.max()) + 1,
        "machines": len(instance.machines),
        "capacity": instance.capacity,
        "jobs": len(instance),
        "alpha": instance.factors.get("alpha"),
        "beta": instance.factors.get("beta"),
    }


def select(sources: Sequence[str | Instance], options: ReadOptions, sample: int | None = None) -> Selection:
    """Read files, folders, globs and suites. Every unreadable file is reported, before any work."""
    selection, faults = Selection(options=options), []
    files: dict[int, Path] = {}  # by the instance's id()
    for source in sources:
        if isinstance(source, Instance):
            _require_as_given(source.name, options)
            selection.instances.append(source)
            continue
        is_suite = (source in SUITE_NAMES or source == "demo") and not os.path.exists(source)
        found = _demo(options) if is_suite and source == "demo" else []
        for path in [] if found else _suite_files(source) if is_suite else _files(source):
            try:
                read = read_all(path, options)[0]
            except InputError as error:
                faults.append(str(error))
                continue
            found += read
            if len(read) == 1 and _is_the_file(path, options):
                files[id(read[0])] = locate(path)[0]
        selection.instances += found
        if is_suite and not options.changes_the_instance:
            selection.suite_of.update({instance.content_hash: source for instance in found})
    if faults:
        more = f"\n... and {len(faults) - 10} more files" if len(faults) > 10 else ""
        raise InputError("\n".join(faults[:10]) + more)
    distinct: dict[str, Instance] = {}
    for instance in selection.instances:
        twin = distinct.setdefault(instance.content_hash, instance)
        if twin.name != instance.name:
            log.info("%s is the same instance as %s, and runs once", instance.name, twin.name)
    selection.instances = list(distinct.values())
    selection.file_of = {key: files[id(instance)] for key, instance in distinct.items() if id(instance) in files}
    if sample is not None:
        selection.instances = spread_sample(selection.instances, sample)
    return selection


def _require_as_given(name: str, options: ReadOptions) -> None:
    if options.changes_the_instance:
        changed = [
            one for one in ("machines", "capacity", "start", "shop", "objective") if getattr(options, one) is not None
        ]
        raise InputError(f"{argument(changed[0])} says how to read files, and {name} is not read from one")


def _demo(options: ReadOptions) -> list[Instance]:
    return [with_options(instance, options) for instance in demo_suite()]


def _is_the_file(source: str, options: ReadOptions) -> bool:
    """A job table never holds the machines. A benchmark file does, and is no longer true if they are replaced."""
    is_one_of_many = locate(source)[1] is not None or options.index is not None
    return not is_one_of_many and (not options.changes_the_instance or is_job_table(source, options))


def _suite_files(name: str) -> list[str]:
    if not suite_folder(name).is_dir():
        raise InputError(f"the suite {name} is not here yet: run pbs fetch {name}")
    return sorted(str(path) for path in suite_folder(name).rglob("*") if path.suffix in (".txt", ".dzn"))


def _files(source: str) -> list[str]:
    source = os.path.expanduser(source)
    if locate(source)[0].is_file() or is_plant_folder(locate(source)[0]):
        return [source]
    matches = [source] if os.path.isdir(source) else glob.glob(source, recursive=True)
    paths = sorted({path for match in map(Path, matches) for path in (match.iterdir() if match.is_dir() else [match])})
    wanted = {
        path: path.is_file()
        and path.suffix.lower() in (*ENDINGS, ".xls", ".ods", ".txt", ".dat", ".dzn", "")
        and not _NOT_AN_INSTANCE.search(path.name)
        for path in paths
    }
    if not any(wanted.values()):
        suites = ", ".join([*SUITE_NAMES, "demo"])
        raise InputError(f"{argument('instances', source)}: no instance file, folder or suite ({suites}) matches")
    if not all(wanted.values()):
        log.info("Skipped, as not instances: %s", some(path.name for path in paths if not wanted[path]))
    return [str(path) for path in paths if wanted[path]]


def spread_sample(instances: Sequence[Instance], size: int) -> list[Instance]:
    """One instance of each scenario before a second of any, with the levels of each factor kept even.

    The draw depends only on the instances, and a larger sample contains a smaller one.
    """
    if size < 1:
        raise InputError(f"{argument('sample')} must be 1 or more, not {size}")
    shuffled = sorted(instances, key=lambda instance: instance.content_hash)
    random.Random(0).shuffle(shuffled)
    scenarios = [tuple(features(instance).items()) for instance in shuffled]
    codes = {
        level: code for code, level in enumerate(dict.fromkeys(level for scenario in scenarios for level in scenario))
    }
    levels = np.array([[codes[level] for level in scenario] for scenario in scenarios])
    scenario_code = np.unique(levels, axis=0, return_inverse=True)[1].ravel()
    level_use, penalty, drawn = np.zeros(len(codes)), np.zeros(len(shuffled)), []
    for _ in range(min(size, len(shuffled))):
        at = int(np.argmin(penalty + level_use[levels].sum(axis=1)))
        drawn.append(shuffled[at])
        level_use[levels[at]] += 1
        penalty[scenario_code == scenario_code[at]] += len(FACTORS) * len(shuffled)
        penalty[at] = np.inf
    return drawn
