"""Writing a settings file. An existing one keeps its comments, its order and its spelling."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pbs.errors import InputError, note, warn
from pbs.formats.files import read_bytes, read_text, write_bytes
from pbs.formats.settings.setting_keys import PATH_KEYS, READING_KEYS, key_named, read_value, written_key
from pbs.formats.settings.settings_file import read_settings, settings_file_in
from pbs.formats.tables.workbook import is_workbook
from pbs.text import short_list

_HEADING = "# Settings for pbs. Each key is the name of a flag, and paths are relative to this file.\n"


def require_settings_or_absent(path: Path) -> None:
    """Raise an error if a file exists and is not a settings file, so that saving cannot destroy it."""
    if not path.exists():
        return
    advice = "Correct it, or save the settings under another name"
    if is_workbook(read_bytes(path)):
        raise InputError(f"{path} is a workbook. Save the settings in a file whose name ends in .toml")
    try:
        read_settings(path)
    except InputError as error:
        raise InputError(f"{path} exists, and is not a valid settings file. {advice}.\n{error}") from None


def save_settings(path: Path, values: Mapping[str, Any], outdated: Collection[str] = ()) -> None:
    """Write values into a settings file. Its other keys stay, but those that are ``outdated`` become comments."""
    import tomlkit  # Unlike tomllib, it keeps comments. Only saving has to wait for its import.

    require_settings_or_absent(path)
    exists = path.exists()
    old_values = read_settings(path) if exists else {}
    document = tomlkit.parse(read_text(path) if exists else _HEADING)
    spellings = {key_named(spelling): spelling for spelling in document}

    unused = [spellings[key] for key in old_values if key in outdated and key not in values]
    removed = "".join(tomlkit.dumps({spelling: document.pop(spelling)}) for spelling in unused)
    for key, value in values.items():
        written = _written_value(key, value, path.parent)
        old_value = old_values.get(key)
        if old_value is not None and _is_same(key, old_value, read_value(key, written, path.parent)):
            continue
        spelling = spellings.get(key, written_key(key))
        if isinstance(written, bool):  # A key such as keep-hidden holds the opposite value.
            written = read_value(spelling, written, path.parent)
        if isinstance(written, dict) and isinstance(document.get(spelling), dict):
            removed += _update_table(document[spelling], written, spelling)
        elif isinstance(written, dict) and spelling in document:  # A list of NAME=VALUE stays one.
            dropped = {name: entry for name, entry in (old_value or {}).items() if name not in written}
            removed += tomlkit.dumps({spelling: dropped}) if dropped else ""
            document[spelling] = [f"{name}={entry}" for name, entry in written.items()]
        else:
            document[spelling] = written

    text = tomlkit.dumps(document)
    if removed:
        lines = ["No longer in use:", *filter(None, removed.splitlines())]
        text = text.rstrip("\n") + "\n\n" + "".join(f"# {line}\n" for line in lines)
    if exists and b"\r\n" in read_bytes(path):
        text = text.replace("\n", "\r\n")
    write_bytes(path, text.encode())
    if unused:
        note(f"{path} also had {short_list(unused)}, which this run did not use. That is now a comment")


def _is_same(key: str, old: Any, new: Any) -> bool:
    return Path(old).resolve() == Path(new).resolve() if key in PATH_KEYS else old == new


def _update_table(table: Any, entries: Mapping[str, Any], name: str) -> str:
    """Change a table entry by entry, so that it keeps its comments. Return the entries removed, as TOML."""
    import tomlkit

    removed = {entry: table[entry] for entry in table if entry not in entries}
    for entry, value in entries.items():
        if entry not in table or str(table[entry]) != str(value):
            table[entry] = value
    for entry in removed:
        del table[entry]
    return tomlkit.dumps({name: removed}) if removed else ""


def _written_value(key: str, value: Any, folder: Path) -> Any:
    """Return a value in the form in which a person would write it into a file in ``folder``."""
    if key in PATH_KEYS:
        return _relative_path(value, folder)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if key == "machines" and isinstance(value, str) and value.strip().isdecimal():
        return int(value)
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if isinstance(value, tuple) else value


def _relative_path(path: Any, folder: Path) -> str:
    if path == "example-plant" and not os.path.exists(path):
        return path
    # Only the folders are resolved. A link such as "current" may point to another file tomorrow.
    absolute = Path(path).absolute()
    target = absolute.parent.resolve() / absolute.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # The two are on different drives.
        return target.as_posix()


def save_time_zone(folder: Path, zone: str | None) -> None:
    """Keep the time zone of a shop that is written to a folder, and warn of older settings that would misread it."""
    path = settings_file_in(folder)
    if zone:
        save_settings(path, {"timezone": zone})
    if not path.exists():
        return
    harmless = ("strict", "ignore", "skip_hidden", "timezone" if zone else "")
    keys = [written_key(key) for key in read_settings(path) if key in READING_KEYS and key not in harmless]
    if keys:
        warn(f"{path} sets {short_list(keys)}, which also applies to the new tables. Remove what is not meant for them")
