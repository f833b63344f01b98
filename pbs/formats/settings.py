"""NAME=VALUE, as flags and variants give it."""

from pbs.errors import InputError


def pairs(name: str, settings: list[str] | None) -> dict[str, str]:
    for setting in settings or []:
        if "=" not in setting:
            raise InputError(f"{name} takes NAME=VALUE, not {setting!r}")
    return {key.strip(): value.strip() for key, _, value in (setting.partition("=") for setting in settings or [])}
