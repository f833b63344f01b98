"""Completing a command's flags from settings files, and saving the flags that it used."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from pbs.cli.flags import input_files
from pbs.cli.spelling import as_flag
from pbs.errors import InputError, note, warn
from pbs.formats.files import require_writable
from pbs.formats.read_instance import locate_instance
from pbs.formats.read_options import ReadOptions
from pbs.formats.settings.saved_settings import fixed_times, settings_of, with_settings
from pbs.formats.settings.setting_keys import PLANNING_KEYS, READING_KEYS
from pbs.formats.settings.settings_file import settings_file_in
from pbs.formats.settings.settings_writer import require_settings_or_absent, save_settings
from pbs.formats.tables.write_table import TABLE_ENDINGS
from pbs.text import parse_settings

# Saving these would make the next run go back to an old plan, and move batches that have started since.
_KEYS_OF_ONE_RUN = ("initial", "freeze_until")
_FILE_PARAMETERS = ("out", "gantt", "target", "schedule", "initial", "params")


class RunSettings:
    """The flags of one run of a command, completed from the settings that apply to its instance.

    ``options`` has the reading flags, and ``values`` the command's other parameters.
    """

    def __init__(self, options: ReadOptions, values: dict[str, Any], save_path: Path | None) -> None:
        self.planning_keys = [key for key in PLANNING_KEYS if key in values]
        given = {key: values[key] for key in self.planning_keys}
        given["param"] = parse_settings("--param", values.get("param"))
        options = with_settings(locate_instance(values["source"])[0], options, given)
        self.settings = settings_of(options)
        self.values = values | self._planning_values()
        if save_path and save_path.is_dir():
            save_path = settings_file_in(save_path)
        self.save_path = save_path
        settings = replace(self.settings, is_chosen=self.settings.is_chosen or save_path is not None)
        self.options = replace(options, settings=settings, is_continued=self.values.get("freeze_until") is not None)

    def _planning_values(self) -> dict[str, Any]:
        """Return the command's planning parameters, without the saved ones that do not apply to this run."""
        values = {key: self.settings.values.get(key) for key in self.planning_keys}
        if "param" in values:
            values["param"] = [f"{name}={value}" for name, value in (values["param"] or {}).items()]
        plans_afresh = "initial" in values and values["initial"] is None
        inapplicable = ["steady", "freeze_until"] if plans_afresh else []
        if values.get("algo") and self.settings.origins.keys() & {"threads", "islands"}:
            inapplicable += _unsupported_keys(str(values["algo"]))
        return values | {key: None for key in inapplicable if key in values and key in self.settings.origins}

    def check(self) -> None:
        """Warn of saved flags that are soon out of date, and raise an error if the settings could not be saved."""
        for key in _KEYS_OF_ONE_RUN:
            value = self.values.get(key)
            file = self.settings.origins.get(key)
            if value is None or file is None:
                continue
            message = f"{file} gives {as_flag(key, value)}"
            if key == "freeze_until" and value.strip().lower() != "now":
                warn(f'{message}, which is right for one run only. Give it as a flag, or write "now" in the file')
            else:
                note(message)
        if self.save_path:
            self._require_savable(self.save_path)

    def _require_savable(self, path: Path) -> None:
        files = [*input_files(self.values["source"], self.options), *map(self.values.get, _FILE_PARAMETERS)]
        require_writable(path, [file for file in files if file and not self._is_settings_file(file)])
        if path.suffix.lower() in TABLE_ENDINGS:
            raise InputError(f"{path} has the ending of a table. Save the settings in a file whose name ends in .toml")
        target = self.values.get("target")
        if target and path.resolve() == settings_file_in(target).resolve():
            raise InputError(
                f"the settings describe {self.values['source']}, and would misread {target}: save them elsewhere"
            )
        require_settings_or_absent(path)

    def _is_settings_file(self, file: Path) -> bool:
        return file in self.settings.files or file == settings_file_in(file.parent)

    def save(self) -> None:
        """Save the settings in use, if that was asked for."""
        if not self.save_path:
            return
        values = {key: value for key, value in self.settings.values.items() if key not in _KEYS_OF_ONE_RUN}
        # The file keeps the keys of other commands, and any that a person wrote for planning again.
        outdated = {*READING_KEYS, *self.planning_keys}.difference(_KEYS_OF_ONE_RUN)
        if "time_limit" in values:
            outdated.add("iterations")
        save_settings(self.save_path, values, outdated)
        usage = (
            "It is read with its folder"
            if self._is_read_by_itself(self.save_path)
            else f"Use it with {as_flag('settings', self.save_path)}"
        )
        logging.getLogger("pbs").info("Saved the settings in %s. %s", self.save_path, usage)

        given = [key for key in self.settings.values if key not in self.settings.origins]
        if left_out := [as_flag(key, None) for key in given if key in _KEYS_OF_ONE_RUN]:
            note(f"{' and '.join(left_out)} can be right for one run only, and so stayed out of the settings")
        for key, value in fixed_times(values).items():
            if key in given:
                note(f"the settings include {as_flag(key, value)}. Give {as_flag(key, None)} again for a later plan")

    def _is_read_by_itself(self, file: Path) -> bool:
        folders = [self.values["source"], self.options.shop]
        return any(folder and file.resolve() == settings_file_in(Path(folder)).resolve() for folder in folders)

    def say_not_saved(self) -> None:
        """Say that a failed run leaves the settings file alone, since its flags may be the cause."""
        if self.save_path:
            note(f"the settings are not saved in {self.save_path}, since the run has failed")


def _unsupported_keys(variant: str) -> list[str]:
    """Return the keys for several cores that an algorithm would refuse."""
    from pbs.search.registry import find, require_listed

    name = variant.partition(":")[0]
    require_listed(name)
    algorithm = find(name)
    return [key for key, has in (("threads", algorithm.has_threads), ("islands", algorithm.has_islands)) if not has]
