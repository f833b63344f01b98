"""Finding the settings that apply to an input, and combining them with the arguments that were given.

An argument overrides the file that ``settings`` names. That overrides the input's own settings, which in turn override
those of its shop.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, note, warn
from pbs.formats.files import read_bytes
from pbs.formats.read_options import ReadOptions, Settings
from pbs.formats.settings.setting_keys import READING_KEYS, override
from pbs.formats.settings.settings_file import read_settings, settings_file_in
from pbs.formats.settings.settings_sheet import is_settings_sheet
from pbs.formats.tables.workbook import sheet_names

# A job table that is this much newer than its settings is taken for a later export, and not for a copy made with them.
_NEWER_EXPORT_SECONDS = 60


def with_settings(source: Path | None, options: ReadOptions, planning: Mapping[str, Any] | None = None) -> ReadOptions:
    """Return the options, completed from the settings that apply to ``source``. They then hold a ``Settings``.

    ``planning`` has the planning arguments that were given. The result is not changed by a second call.
    """
    if isinstance(options.settings, Settings):
        return options
    given = {key: getattr(options, key) for key in READING_KEYS} | dict(planning or {})
    given = {key: value for key, value in given.items() if value is not None and value not in ({}, [], ())}
    layers = {} if options.settings is False else _read_layers(source, options)

    saved: dict[str, Any] = {}
    origins: dict[str, Path] = {}
    for file, layer in reversed(layers.items()):
        saved = override(saved, layer)
        origins |= dict.fromkeys(layer, file)
    values = override(saved, given)
    origins = {key: origins[key] for key in values if key not in given}
    settings = Settings(values, tuple(layers), origins, is_chosen=options.settings not in (None, True))
    return replace(options, settings=settings, **{key: values[key] for key in READING_KEYS if key in values})


def _read_layers(source: Path | None, options: ReadOptions) -> dict[Path, dict[str, Any]]:
    """Return the values of each file that applies, beginning with the file that overrides the others."""
    layers: dict[Path, dict[str, Any]] = {}

    def add(file: Path | None) -> None:
        if file and not any(file.resolve() == earlier.resolve() for earlier in layers):
            layers[file] = read_settings(file)

    if isinstance(options.settings, str | os.PathLike):
        named = Path(options.settings)
        add(settings_file_in(named) if named.is_dir() else named)
    elif options.settings not in (None, True):
        raise InputError(f"{argument('settings')} must be the path of a settings file, not {options.settings!r}")
    if source:
        add(own_settings(source))
    shop = options.shop or next((layer["shop"] for layer in layers.values() if "shop" in layer), None)
    if shop and Path(shop) != source:
        add(own_settings(Path(shop)))
    return layers


def own_settings(path: Path) -> Path | None:
    """Return the settings file of a folder, or a workbook that has a sheet of settings. Otherwise return None."""
    if os.path.isdir(path):
        file = settings_file_in(path)
        return file if file.exists() else None
    if os.path.isfile(path) and any(map(is_settings_sheet, sheet_names(read_bytes(path)))):  # A pipe is read only once.
        return path
    return None


def settings_of(options: ReadOptions) -> Settings:
    """Return the settings of options that ``with_settings`` has returned."""
    assert isinstance(options.settings, Settings)
    return options.settings


def describe_files(settings: Settings) -> str:
    """Return a phrase that names the settings files, or "" if there are none."""
    return "settings from " + " and ".join(map(str, settings.files)) if settings.files else ""


@contextmanager
def naming_settings(settings: Settings) -> Iterator[None]:
    """Name the settings files in an error, since it may blame an argument that the user did not give."""
    try:
        yield
    except InputError as error:
        if not settings.files:
            raise
        raise InputError(f"{error}\nThe input was read with {describe_files(settings)}") from None


def fixed_times(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that say when the plan begins or a machine is free, and so go out of date."""
    times = {}
    if "start" in values:
        times["start"] = values["start"]
    machines = values.get("machines")
    if isinstance(machines, str) and ("@" in machines or "=" in machines):
        times["machines"] = machines
    return times


def warn_of_old_times(job_table: Path | None, options: ReadOptions) -> None:
    """Say which times come from a settings file, and warn if the job table has been replaced since they were saved."""
    settings = settings_of(options)
    for key, value in fixed_times(settings.values).items():
        file = settings.origins.get(key)
        if file is None:
            continue
        message = f"{file} gives {argument(key, value)}"
        is_newer = job_table and job_table.stat().st_mtime > file.stat().st_mtime + _NEWER_EXPORT_SECONDS
        if is_newer and not (key == "start" and options.is_continued):  # A continued plan keeps its first start.
            warn(f"{message}, and {job_table} has changed since. Give {argument(key)} again, or update that file")
        else:
            note(message)


def unread_settings_in(folders: list[Path], options: ReadOptions) -> list[Path]:
    """Return the settings files of these folders that were not read, and warn of those that matter.

    Only a shop's folder is searched for settings, since any other folder may hold the files of unrelated plants.
    """
    settings = settings_of(options)
    seen = {file.resolve() for file in settings.files}
    unread = []
    for folder in folders:
        file = settings_file_in(folder)
        if not file.is_file() or file.resolve() in seen:
            continue
        seen.add(file.resolve())
        unread.append(file)
        if not settings.is_chosen and _adds_reading_settings(file, settings):
            warn(
                f"{file} is not in the folder of a shop that is read, so it was ignored. "
                f"Give {argument('settings', str(file))} to use it, or {argument('settings', False)}"
            )
    return unread


def _adds_reading_settings(file: Path, settings: Settings) -> bool:
    try:
        values = read_settings(file)
    except InputError:
        return True
    combined = override(values, settings.values)
    return any(combined.get(key) != settings.values.get(key) for key in READING_KEYS)
