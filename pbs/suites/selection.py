"""Selecting the instances of a sweep from files, folders, globs and suites, and drawing a balanced sample of them."""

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
from pbs.formats.read_instance import apply_options, is_job_table, locate_instance, read_all_instances
from pbs.formats.read_options import ReadOptions
from pbs.formats.settings.saved_settings import describe_files, settings_of, with_settings
from pbs.formats.shop.table_sources import is_instance_folder
from pbs.formats.tables.write_table import TABLE_ENDINGS
from pbs.model.instance import FACTORS, Instance
from pbs.suites.fetch import SUITE_NAMES, suite_folder
from pbs.suites.generator import demo_suite
from pbs.text import short_list

log = logging.getLogger("pbs")

_ALL_SUITES = (*SUITE_NAMES, "demo")
_INSTANCE_ENDINGS = (*TABLE_ENDINGS, ".xls", ".ods", ".txt", ".dat", ".dzn", "")
# This matches read-me and licence files, OR-Library's lists of optima, hidden files, and Excel's lock files.
_NOT_AN_INSTANCE = re.compile(r"^\W*(read[ _-]?me|licen[cs]e|wtopt)|^(\.|~\$)", re.IGNORECASE)
_MAX_ERRORS_SHOWN = 10


@dataclass
class Selection:
    """The distinct instances of a sweep, where they came from, and the options with which they were read."""

    instances: list[Instance] = field(default_factory=list)
    # The suite of each unchanged suite instance, by content hash.
    suite_of: dict[str, str] = field(default_factory=dict)
    # The file or folder of each instance, by content hash, if it holds that instance and no other.
    file_of: dict[str, Path] = field(default_factory=dict)
    options: ReadOptions = field(default_factory=ReadOptions)


def factor_levels(instance: Instance) -> dict[str, float | None]:
    """Return the instance's level of each factor. Alpha and beta are None where they are not known."""
    return {
        "families": int(instance.family_codes.max()) + 1,
        "machines": len(instance.machines),
        "capacity": instance.capacity,
        "jobs": len(instance),
        "alpha": instance.factors.get("alpha"),
        "beta": instance.factors.get("beta"),
    }


def select_instances(sources: Sequence[str | Instance], options: ReadOptions, sample: int | None = None) -> Selection:
    """Read the instances of files, folders, globs and suites, drop duplicates, and optionally draw a sample.

    All unreadable files are reported together in one error, before any run starts.
    """
    reader = _SourceReader(options)
    for source in sources:
        reader.add(source)
    reader.raise_errors()

    instances = _without_duplicates(reader.instances)
    file_of = {
        instance.content_hash: reader.file_by_id[id(instance)]
        for instance in instances
        if id(instance) in reader.file_by_id
    }
    if sample is not None:
        instances = balanced_sample(instances, sample)
    return Selection(instances, reader.suite_of, file_of, reader.options)


class _SourceReader:
    """Collects the instances of several sources, and the errors of the files that cannot be read."""

    def __init__(self, options: ReadOptions) -> None:
        self.given_options = options  # Each file adds its own settings to these.
        self.options = with_settings(None, options)  # They have the settings that apply to every instance.
        self.named_settings: set[str] = set()
        self._name_settings(self.options)
        self.instances: list[Instance] = []
        self.suite_of: dict[str, str] = {}
        self.file_by_id: dict[int, Path] = {}  # The key is the instance's id(), since duplicates share a hash.
        self.errors: list[str] = []

    def add(self, source: str | Instance) -> None:
        """Add the instances of one source. A file or folder takes precedence over a suite of the same name."""
        if isinstance(source, Instance):
            _reject_file_options(source.name, self.options)
            self.instances.append(source)
        elif source in _ALL_SUITES and not os.path.exists(source):
            self.instances += self._read_suite(source)
        else:
            self.instances += self._read_files(_matching_files(source))

    def raise_errors(self) -> None:
        """Raise one ``InputError`` for all the files that could not be read, if there are any."""
        if not self.errors:
            return
        lines = self.errors[:_MAX_ERRORS_SHOWN]
        if len(self.errors) > _MAX_ERRORS_SHOWN:
            lines.append(f"... and {len(self.errors) - _MAX_ERRORS_SHOWN} more files")
        raise InputError("\n".join(lines))

    def _read_suite(self, name: str) -> list[Instance]:
        if name == "demo":
            instances = [apply_options(instance, self.options) for instance in demo_suite()]
        else:
            instances = self._read_files(_suite_files(name))
        if not self.options.changes_the_instance:
            self.suite_of.update({instance.content_hash: name for instance in instances})
        return instances

    def _read_files(self, paths: list[str]) -> list[Instance]:
        instances = []
        for path in paths:
            try:
                options = with_settings(locate_instance(path)[0], self.given_options)
                in_file = read_all_instances(path, options)[0]
            except InputError as error:
                self.errors.append(str(error))
                continue
            self._name_settings(options)
            instances += in_file
            if len(in_file) == 1 and _file_describes_instance(path, self.options):
                self.file_by_id[id(in_file[0])] = locate_instance(path)[0]
        return instances

    def _name_settings(self, options: ReadOptions) -> None:
        description = describe_files(settings_of(options))
        if description and description not in self.named_settings:
            self.named_settings.add(description)
            log.info("Reading instances with %s", description)


def _without_duplicates(instances: list[Instance]) -> list[Instance]:
    """Return the first instance of each content."""
    first_by_hash: dict[str, Instance] = {}
    for instance in instances:
        first = first_by_hash.setdefault(instance.content_hash, instance)
        if first.name != instance.name:
            log.info("%s is the same instance as %s, and runs once", instance.name, first.name)
    return list(first_by_hash.values())


def _reject_file_options(name: str, options: ReadOptions) -> None:
    """Raise an error if the options would change an instance that was passed as an object, and not as a file."""
    for option in ("machines", "capacity", "start", "shop", "objective"):
        if getattr(options, option) is not None:
            raise InputError(f"{argument(option)} says how to read files, and {name} is not read from one")


def _file_describes_instance(source: str, options: ReadOptions) -> bool:
    """Return whether the file can stand for the one instance that was read from it.

    A job table can, because it says nothing about the machines. A benchmark file cannot if the options replace a part
    of it, and neither can a file from which one of many instances was picked.
    """
    _, index = locate_instance(source)
    if index is not None or options.index is not None:
        return False
    return not options.changes_the_instance or is_job_table(source, options)


def _suite_files(name: str) -> list[str]:
    folder = suite_folder(name)
    if not folder.is_dir():
        raise InputError(f"the suite {name} has not been downloaded yet: run pbs fetch {name}")
    return sorted(str(path) for path in folder.rglob("*") if path.suffix in (".txt", ".dzn"))


def _matching_files(source: str) -> list[str]:
    """Return the instance files that a file name, folder or glob stands for. A plant's folder is one instance."""
    source = os.path.expanduser(source)
    location, _ = locate_instance(source)
    if location.is_file() or is_instance_folder(location):
        return [source]

    matches = [source] if os.path.isdir(source) else glob.glob(source, recursive=True)
    paths: set[Path] = set()
    for match in map(Path, matches):
        paths.update(match.iterdir() if match.is_dir() and not is_instance_folder(match) else [match])
    plants = set(filter(is_instance_folder, paths))
    # The plants in a folder of instance files are not among its instances, unless a glob names them.
    if any(_may_be_instance_file(path) for path in paths if path.parent not in plants):
        plants &= set(map(Path, matches))

    instance_files = []
    skipped_names = []
    for path in sorted(paths):
        if path.parent in plants:
            continue
        if path in plants or _may_be_instance_file(path):
            instance_files.append(str(path))
        else:
            skipped_names.append(path.name)
    if not instance_files:
        suites = ", ".join(_ALL_SUITES)
        raise InputError(f"{argument('instances', source)}: no instance file, folder or suite ({suites}) matches")
    if skipped_names:
        log.info("Skipped, because they are not instances: %s", short_list(skipped_names))
    return instance_files


def _may_be_instance_file(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in _INSTANCE_ENDINGS and not _NOT_AN_INSTANCE.search(path.name)


def balanced_sample(instances: Sequence[Instance], size: int) -> list[Instance]:
    """Draw one instance of each scenario before a second of any, and use each factor's levels about equally often.

    The sample depends only on the set of instances, and a larger sample contains a smaller one.
    """
    if size < 1:
        raise InputError(f"{argument('sample')} must be 1 or more, not {size}")
    shuffled = sorted(instances, key=lambda instance: instance.content_hash)
    random.Random(0).shuffle(shuffled)

    # A level is a factor with one of its values. Row i of ``levels`` has the codes of the levels of instance i.
    level_codes: dict[tuple[str, float | None], int] = {}
    rows = []
    for instance in shuffled:
        rows.append([level_codes.setdefault(level, len(level_codes)) for level in factor_levels(instance).items()])
    levels = np.array(rows)
    _, scenario_codes = np.unique(levels, axis=0, return_inverse=True)
    scenario_codes = scenario_codes.ravel()

    # Each draw takes the instance whose levels have been drawn least often. Repeating a scenario carries a penalty
    # that outweighs any difference in those counts.
    repeat_penalty = len(FACTORS) * len(shuffled)
    draws_per_level = np.zeros(len(level_codes))
    penalty = np.zeros(len(shuffled))
    drawn = []
    for _ in range(min(size, len(shuffled))):
        index = int(np.argmin(penalty + draws_per_level[levels].sum(axis=1)))
        drawn.append(shuffled[index])
        draws_per_level[levels[index]] += 1
        penalty[scenario_codes == scenario_codes[index]] += repeat_penalty
        penalty[index] = np.inf
    return drawn
