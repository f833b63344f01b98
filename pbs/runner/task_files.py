"""Find and read task files, and write the task file that holds the result of a calibration."""

import glob
import json
import tomllib
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from pbs.errors import InputError, unknown_name_error
from pbs.formats.files import FilePath, read_text
from pbs.runner.programs.command import Command, parse_commands
from pbs.runner.run import Variant
from pbs.runner.task import Task, algorithm_of

_PACKAGE_FOLDER = Path(__file__).parent.parent


def shipped_tasks() -> dict[str, Path]:
    """Return the task files that come with pbs, by name."""
    # An installed wheel has them inside the package, and a checkout has them next to it.
    folder = _PACKAGE_FOLDER / "tasks"
    if not folder.is_dir():
        folder = _PACKAGE_FOLDER.parent / "tasks"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_task(name: FilePath) -> Path:
    """Return the path of a task file, preferring the user's file to one that comes with pbs.

    Both ``comparison`` and ``tasks/comparison.toml`` name the same shipped task.
    """
    path = Path(name).expanduser()
    for candidate in (path, Path(f"{path}.toml")):
        if candidate.exists() and not candidate.is_dir():
            return candidate
    shipped = shipped_tasks()
    stem = path.name.removesuffix(".toml")
    if str(path.parent) in (".", "tasks") and stem in shipped:
        return shipped[stem]
    looks_like_path = path.name != str(path) or path.suffix
    if looks_like_path:
        return path  # Reading it will report that the file is missing.
    raise unknown_name_error("task", stem, shipped)


def read_task(path: Path, commands: Sequence[Command] = ()) -> Task:
    """Read and check a task file. The files that it names are looked up in its own folder first.

    ``commands`` are outside programs that are defined elsewhere, and whose parameters this file may set.
    """
    text = read_text(path)
    try:
        task = _parse_task(text, path.parent.absolute(), commands)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from None

    folder = path.parent
    instances = [str(folder / source) if glob.glob(source, root_dir=folder) else source for source in task.instances]
    shop = task.shop
    if shop and (folder / shop).exists():
        shop = str(folder / shop)
    return replace(task, instances=instances, shop=shop)


def _parse_task(text: str, folder: Path, other_commands: Sequence[Command]) -> Task:
    """Return the task that the TOML text of a file in ``folder`` describes."""
    values = {key.replace("-", "_"): value for key, value in tomllib.loads(text).items()}
    known_keys = [field.name for field in fields(Task)]
    for key in values:
        if key not in known_keys:
            raise unknown_name_error("key", key, known_keys)
    file_commands = parse_commands(values.pop("command", []), folder)
    command_by_name = {command.name: command for command in (*file_commands, *other_commands)}
    task = Task(**values, command=list(command_by_name.values()))

    # A file without algos runs the algorithms for which it has parameters.
    algorithms_with_params = list(task.params | task.grid | task.tune)
    algos = [algo for entry in task.algos for algo in entry.split(",")]
    task = replace(task, algos=algos or algorithms_with_params).with_commands(file_commands)
    for algorithm in algorithms_with_params:
        if algorithm not in task.algorithms() and algorithm not in command_by_name:
            raise InputError(f"there are parameters for {algorithm}, which is not in algos")

    # Build the variants now, so that an invalid value is reported with the name of this file. Outside programs are
    # skipped, because flags may still supply their parameters.
    without_programs = [entry for entry in task.algos if algorithm_of(entry) not in command_by_name]
    replace(task, algos=without_programs).variants()
    return task


def format_params_file(variant: Variant, comments: list[str]) -> str:
    """Return the text of a task file that holds one variant, with the parameters that its label shows."""
    lines = [f"# {comment}" for comment in comments]
    lines.append(f"algos = [{_toml_value(variant.algorithm)}]")
    if variant.program:
        command = f"{variant.algorithm}={variant.program.portable_command_line()}"
        lines.append(f"command = {_toml_value(command)}")
    lines += ["", f"[params.{_toml_value(variant.algorithm)}]"]
    for name, value in variant.params.items():
        if f":{name}=" in variant.label:
            lines.append(f"{name} = {_toml_value(value)}")
    return "\n".join(lines) + "\n"


def _toml_value(value: object) -> str:
    """Format text, a number, a boolean or a list for TOML, which writes them as JSON does."""
    return json.dumps(value, ensure_ascii=False)
