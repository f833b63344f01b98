"""Parse the command of an outside program, and resolve its parameters and files.

A ``Command`` is what the user wrote: a name, and a list of words with placeholders such as ``{seed}``. A ``Program`` is
a command with a value for each of its parameters, whose files have been located and hashed.
"""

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

from pbs.errors import InputError, unknown_name_error
from pbs.search.parameters import format_value
from pbs.search.registry import BOUND, names

# The placeholders that pbs fills in for each run. Any other placeholder is a parameter of the program.
RUN_PLACEHOLDERS = ("instance", "schedule", "seconds", "iterations", "seed", "machines", "capacity")

# This matches a placeholder, {name}, or its escaped form, {{name}}.
_PLACEHOLDER = re.compile(r"\{\{(?P<literal>[A-Za-z_][\w-]*)\}\}|\{(?P<name>[A-Za-z_][\w-]*)\}")
# This matches a word that a shell would take as a pipe, a separator or a redirection.
_SHELL_SYNTAX = re.compile(r"[|&;<]|&&|\|\||\d?>>?(&\d|\{schedule\}|/dev/null)?")
# This matches a word that can be written in a command without quotes.
_PLAIN_WORD = re.compile(r"[\w{}=./+:,-]+")
# The form of a command, as error messages show it.
_USAGE = "NAME=PROGRAM {instance} {schedule} {seconds} {seed}"
# How many hexadecimal digits of its hash make up a program's revision.
_REVISION_LENGTH = 8


def _placeholders_in(words: Sequence[str]) -> list[str]:
    """Return the distinct names of the placeholders in ``words``, in order of appearance."""
    matches = [match for word in words for match in _PLACEHOLDER.finditer(word)]
    return list(dict.fromkeys(match["name"] for match in matches if match["name"]))


def _fill_placeholders(word: str, values: Mapping[str, Any]) -> str:
    """Replace each ``{name}`` with its value, and each ``{{name}}`` with ``{name}``.

    This is done in a single pass, so that braces inside a value, such as a path, are left alone.
    """

    def replacement(match: re.Match[str]) -> str:
        if match["literal"]:
            return "{" + match["literal"] + "}"
        return format_value(values[match["name"]])

    return _PLACEHOLDER.sub(replacement, word)


def file_digest(path: str) -> str | None:
    """Return the SHA-256 hash of a file, or None if it cannot be read."""
    try:
        status = os.stat(path)
        return _cached_file_digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=1024)
def _cached_file_digest(path: str, *_cache_key: int) -> str:
    """Hash a file. The extra arguments make the cache miss when the file has changed."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Command:
    """The command of an outside program, split into words but otherwise as the user wrote it."""

    name: str
    words: tuple[str, ...]
    folder: Path | None = None  # The folder of its task file. The files that it names are looked up there first.

    @classmethod
    def parse(cls, name: str, line: Any) -> "Command":
        """Return the command for ``line``, which is either text with shell-style quoting or a list of words."""
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(f"a command is {_USAGE}, with a name of letters and digits, not {name!r}")
        if name in (*names(), BOUND):
            raise InputError(f"command {name}: an algorithm has this name already. Choose another")
        words = _split_words(name, line) if isinstance(line, str) else line
        if not isinstance(words, list | tuple) or not words:
            raise InputError(f"command {name} names no program: write {_USAGE}")
        words = tuple(map(str, words))
        if "schedule" not in _placeholders_in(words):
            raise InputError(f"command {name} lacks {{schedule}}, the file to which the program writes its schedule")
        return cls(name, words)

    @property
    def parameters(self) -> list[str]:
        """The names of the placeholders for which the user must give a value."""
        return [name for name in _placeholders_in(self.words) if name not in RUN_PLACEHOLDERS]

    def resolve(self, values: Mapping[str, Any]) -> "Program":
        """Return the program for these parameter values, after locating and hashing the files that it names."""
        self._require_exact_parameters(values)
        params = {name: _canonical_value(name, values[name]) for name in self.parameters}
        fixed_arguments: dict[int, str] = {}
        digests: dict[str, str | None] = {}
        for position, word in enumerate(self.words):
            varies_by_run = any(name in RUN_PLACEHOLDERS for name in _placeholders_in([word]))
            if varies_by_run:
                continue
            argument = _fill_placeholders(word, params)
            path: str | None
            if position == 0:
                path = self._locate_executable(argument)
                argument = path
            else:
                argument, path = self._locate_file(argument)
            fixed_arguments[position] = argument
            if path:
                digests[path] = file_digest(path)
        return Program(self, params, fixed_arguments, digests, os.getcwd())

    def _require_exact_parameters(self, values: Mapping[str, Any]) -> None:
        parameters = self.parameters
        for name in values:
            if name not in parameters:
                raise unknown_name_error(f"{self.name} parameter", name, parameters)
        for name in parameters:
            if name not in values:
                automatic = ", ".join(f"{{{placeholder}}}" for placeholder in RUN_PLACEHOLDERS)
                raise InputError(
                    f"command {self.name}: {{{name}}} has no value. pbs fills in {automatic}. "
                    f"Give a parameter of your own in [params.{self.name}], or write {{{{{name}}}}} for plain braces"
                )

    def _locate_executable(self, word: str) -> str:
        """Return the absolute path of an executable on the PATH, in the task file's folder, or in the current folder.

        Symbolic links are not followed. A virtual environment's Python is a link, and following it would leave the
        environment.
        """
        word = os.path.expanduser(word)
        on_path = [] if os.path.dirname(word) else [word]
        nearby = [os.path.abspath(os.path.join(folder, word)) for folder in (self.folder, ".") if folder]
        for candidate in (*on_path, *nearby):
            if executable := shutil.which(candidate):
                return os.path.abspath(executable)
        if any(map(os.path.isfile, nearby)):
            raise InputError(f"command {self.name}: {word} is not executable. Run chmod +x, or name its interpreter")
        raise InputError(f"command {self.name}: there is no program {word}")

    def _locate_file(self, word: str) -> tuple[str, str | None]:
        """Return the argument to pass for a word, and the absolute path of the file that it names, if any.

        A word can name a file by itself, or after an equals sign as in ``--config=FILE``.
        """
        option, equals, value = word.partition("=")
        for prefix, name in (("", word), (option + equals, value)):
            if self.folder:
                beside_task_file = os.path.join(self.folder, name)
                if os.path.isfile(beside_task_file):
                    path = os.path.abspath(beside_task_file)
                    return prefix + path, path
            expanded = os.path.expanduser(name)
            if os.path.isfile(expanded):
                return prefix + expanded, os.path.abspath(expanded)
        return word, None


@dataclass(frozen=True)
class Program:
    """A command with values for its parameters, and with its files located and hashed."""

    command: Command
    params: dict[str, Any]
    fixed_arguments: dict[int, str]  # The arguments that are the same in every run, by position.
    digests: dict[str, str | None]  # The hashes of the files that those arguments name, by absolute path.
    cwd: str

    @property
    def revision(self) -> str:
        """A hash of the command and of the contents of its files.

        It uses the words as written, not the absolute paths, so that it stays the same when the user's folder moves.
        """
        content = json.dumps([self.command.words, list(self.digests.values())])
        return hashlib.sha256(content.encode()).hexdigest()[:_REVISION_LENGTH]

    def has_placeholder(self, name: str) -> bool:
        return name in _placeholders_in(self.command.words)

    def arguments(self, run_values: Mapping[str, Any]) -> list[str]:
        """Return the argument list for one run, given the values of ``RUN_PLACEHOLDERS``."""
        values = {**self.params, **run_values}
        arguments = []
        for position, word in enumerate(self.command.words):
            if position in self.fixed_arguments:
                arguments.append(self.fixed_arguments[position])
            else:
                arguments.append(_fill_placeholders(word, values))
        return arguments

    def portable_command_line(self) -> str:
        """Return the command as text that also works in a task file in another folder."""
        words = list(self.command.words)
        if self.command.folder:
            for position, argument in self.fixed_arguments.items():
                if not _PLACEHOLDER.search(words[position]):
                    words[position] = argument
        return " ".join(word if _PLAIN_WORD.fullmatch(word) else shlex.quote(word) for word in words)


def parse_commands(given: Any, folder: Path | None = None) -> list[Command]:
    """Return the commands given as ``NAME=LINE``, as a list of such texts, or as a table of lines by name.

    ``folder`` is the folder of the task file that they come from.
    """
    if isinstance(given, Mapping):
        commands = [Command.parse(str(name), line) for name, line in given.items()]
    else:
        entries = given if isinstance(given, list | tuple) else [given]
        commands = [_parse_entry(entry) for entry in entries]
    command_names = [command.name for command in commands]
    for name in command_names:
        if command_names.count(name) > 1:
            raise InputError(f"two commands are called {name}")
    return [replace(command, folder=command.folder or folder) for command in commands]


def _parse_entry(entry: Any) -> Command:
    if isinstance(entry, Command):
        return entry
    if not isinstance(entry, str) or "=" not in entry:
        raise InputError(f"a command is {_USAGE}, not {entry!r}")
    name, _, line = entry.partition("=")
    return Command.parse(name.strip(), line)


def _split_words(name: str, line: str) -> list[str]:
    """Split a line as a shell would, and reject syntax that would only work in a shell."""
    try:
        words = shlex.split(line)
    except ValueError as error:
        raise InputError(f"command {name}: {str(error).lower()}") from None
    for word in words:
        is_quoted = f"'{word}'" in line or f'"{word}"' in line
        if _SHELL_SYNTAX.fullmatch(word) and not is_quoted:
            raise InputError(f"command {name}: no shell is involved, so {word} would be an argument. Use a script")
    return words


def _canonical_value(name: str, value: Any) -> Any:
    """Return one form for all values that reach the program as the same text, such as 2 and "2".

    Otherwise the same run would get one id from a flag and another from a task file.
    """
    if not isinstance(value, str | int | float):
        raise InputError(f"parameter {name} must be a number, text, true or false, not {value!r}")
    text = format_value(value)
    try:
        parsed = json.loads(text)
    except ValueError:
        return text
    return parsed if isinstance(parsed, int | float) and format_value(parsed) == text else text
