"""A command as the user wrote it, and the program that it comes to with its parameters and files."""

import hashlib
import json
import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from pbs.errors import InputError, unknown
from pbs.search.parameters import show_value
from pbs.search.registry import BOUND, names

RUN_PLACEHOLDERS = ("instance", "schedule", "seconds", "iterations", "seed", "machines", "capacity")
_PLACEHOLDER = re.compile(r"\{\{(?P<literal>[A-Za-z_][\w-]*)\}\}|\{(?P<name>[A-Za-z_][\w-]*)\}")
_SHELL_SYNTAX = re.compile(r"[|&;<]|&&|\|\||\d?>>?(&\d|\{schedule\}|/dev/null)?")
_FORM = "NAME=PROGRAM {instance} {schedule} {seconds} {seed}"


def placeholders_in(words: Sequence[str]) -> list[str]:
    found = (match["name"] for word in words for match in _PLACEHOLDER.finditer(word))
    return list(dict.fromkeys(filter(None, found)))


def filled(word: str, values: Mapping[str, Any]) -> str:
    """In one pass, so that braces in a path stay as they are. ``{{name}}`` gives ``{name}``."""

    def value_of(match: re.Match[str]) -> str:
        return f"{{{match['literal']}}}" if match["literal"] else show_value(values[match["name"]])

    return _PLACEHOLDER.sub(value_of, word)


def digest_of(path: str) -> str | None:
    """None if it cannot be read."""
    try:
        found = os.stat(path)
        return _digest_of(path, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=1024)
def _digest_of(path: str, *_state: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Command:
    name: str
    words: tuple[str, ...]
    folder: Path | None = None  # of its task file, where the files that it names are looked for first

    @classmethod
    def of(cls, name: str, line: Any) -> "Command":
        """``line`` is text, quoted as for a shell, or the list of the arguments."""
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(f"a command is {_FORM}, with a name of letters and digits, not {name!r}")
        if name in (*names(), BOUND):
            raise InputError(f"command {name}: an algorithm has this name already. Choose another")
        words = _split(name, line) if isinstance(line, str) else line
        if not isinstance(words, list | tuple) or not words:
            raise InputError(f"command {name} names no program: write {_FORM}")
        words = tuple(map(str, words))
        if "schedule" not in placeholders_in(words):
            raise InputError(f"command {name} lacks {{schedule}}, the file to which the program writes its schedule")
        return cls(name, words)

    @property
    def parameters(self) -> list[str]:
        return [name for name in placeholders_in(self.words) if name not in RUN_PLACEHOLDERS]

    def program(self, values: Mapping[str, Any]) -> "Program":
        for name in values.keys() - set(self.parameters):
            raise unknown(f"{self.name} parameter", name, self.parameters)
        for name in set(self.parameters) - values.keys():
            known = ", ".join(f"{{{placeholder}}}" for placeholder in RUN_PLACEHOLDERS)
            raise InputError(
                f"command {self.name}: {{{name}}} has no value. pbs fills in {known}. "
                f"Give a parameter of your own in [params.{self.name}], or write {{{{{name}}}}} for plain braces"
            )
        params = {name: _plain(name, values[name]) for name in self.parameters}
        located: dict[int, str] = {}
        digests: dict[str, str | None] = {}
        for at, word in enumerate(self.words):
            if not set(placeholders_in([word])) <= params.keys():
                continue
            located[at], path = self._locate_program(filled(word, params)) if at == 0 else self._locate(word, params)
            if path:
                digests[path] = digest_of(path)
        return Program(self, params, located, digests, os.getcwd())

    def _locate_program(self, word: str) -> tuple[str, str]:
        """Links are not followed: a virtual environment's Python is one."""
        word = os.path.expanduser(word)
        nearby = [os.path.abspath(os.path.join(folder, word)) for folder in (self.folder, ".") if folder]
        on_path = [] if os.path.dirname(word) else [word]
        for candidate in (*on_path, *nearby):
            if found := shutil.which(candidate):
                return os.path.abspath(found), os.path.abspath(found)
        if any(map(os.path.isfile, nearby)):
            raise InputError(f"command {self.name}: {word} is not executable. Run chmod +x, or name its interpreter")
        raise InputError(f"command {self.name}: there is no program {word}")

    def _locate(self, word: str, params: Mapping[str, Any]) -> tuple[str, str | None]:
        """The argument, and the file that it names, alone or as in ``--config=FILE``."""
        word = filled(word, params)
        option, equals, value = word.partition("=")
        for prefix, name in (("", word), (option + equals, value)):
            if self.folder and os.path.isfile(beside := os.path.join(self.folder, name)):
                return prefix + os.path.abspath(beside), os.path.abspath(beside)
            if os.path.isfile(expanded := os.path.expanduser(name)):
                return prefix + expanded, os.path.abspath(expanded)
        return word, None


@dataclass(frozen=True)
class Program:
    command: Command
    params: dict[str, Any]
    located: dict[int, str]  # the arguments that are the same in every run, by place
    digests: dict[str, str | None]  # of the files that they name
    cwd: str

    @property
    def revision(self) -> str:
        """Of the words as they were written, so that it stays the same when the user's folder moves."""
        content = json.dumps([self.command.words, list(self.digests.values())])
        return hashlib.sha256(content.encode()).hexdigest()[:8]

    def takes(self, placeholder: str) -> bool:
        return placeholder in placeholders_in(self.command.words)

    def arguments(self, run_values: Mapping[str, Any]) -> list[str]:
        values = {**self.params, **run_values}
        words = enumerate(self.command.words)
        return [self.located[at] if at in self.located else filled(word, values) for at, word in words]

    def portable_line(self) -> str:
        """The command for a task file in another folder than its own."""
        words = list(self.command.words)
        for at, argument in self.located.items() if self.command.folder else ():
            if not _PLACEHOLDER.search(words[at]):
                words[at] = argument
        return " ".join(word if re.fullmatch(r"[\w{}=./+:,-]+", word) else shlex.quote(word) for word in words)


def commands_of(given: Any, folder: Path | None = None) -> list[Command]:
    """From ``NAME=LINE``, a list of these, or a table of lines by name."""
    if isinstance(given, Mapping):
        commands = [Command.of(str(name), line) for name, line in given.items()]
    else:
        commands = [_command(entry) for entry in (given if isinstance(given, list | tuple) else [given])]
    listed = [command.name for command in commands]
    for name in listed:
        if listed.count(name) > 1:
            raise InputError(f"two commands are called {name}")
    return [replace(command, folder=command.folder or folder) for command in commands]


def _command(entry: Any) -> Command:
    if isinstance(entry, Command):
        return entry
    if not isinstance(entry, str) or "=" not in entry:
        raise InputError(f"a command is {_FORM}, not {entry!r}")
    name, _, line = entry.partition("=")
    return Command.of(name.strip(), line)


def _split(name: str, line: str) -> list[str]:
    try:
        words = shlex.split(line)
    except ValueError as error:
        raise InputError(f"command {name}: {str(error).lower()}") from None
    for word in words:
        is_quoted = f"'{word}'" in line or f'"{word}"' in line
        if _SHELL_SYNTAX.fullmatch(word) and not is_quoted:
            raise InputError(f"command {name}: no shell is involved, so {word} would be an argument. Use a script")
    return words


def _plain(name: str, value: Any) -> Any:
    """Values that reach the program as the same text are the same value, so that a run has one identity."""
    if not isinstance(value, str | int | float):
        raise InputError(f"parameter {name} must be a number, text, true or false, not {value!r}")
    text = show_value(value)
    try:
        parsed = json.loads(text)
    except ValueError:
        return text
    return parsed if isinstance(parsed, int | float) and show_value(parsed) == text else text
