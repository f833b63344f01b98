"""Task files: the user's, those that come with pbs, and the one that calibration writes."""

import glob
import json
import tomllib
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from pbs.errors import InputError, unknown
from pbs.formats.files import FilePath, read_text
from pbs.runner.programs.command import Command, commands_of
from pbs.runner.run import Variant
from pbs.runner.task import Task

_PACKAGE = Path(__file__).parent.parent


def shipped_tasks() -> dict[str, Path]:
    """A wheel has them inside the package, and a checkout beside it."""
    folder = _PACKAGE / "tasks" if (_PACKAGE / "tasks").is_dir() else _PACKAGE.parent / "tasks"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_task(name: FilePath) -> Path:
    """The user's file comes first. ``comparison`` and ``tasks/comparison.toml`` both name a shipped one."""
    path = Path(name).expanduser()
    for own in (path, Path(f"{path}.toml")):
        if own.exists() and not own.is_dir():
            return own
    shipped = shipped_tasks()
    stem = path.name.removesuffix(".toml")
    if str(path.parent) in (".", "tasks") and stem in shipped:
        return shipped[stem]
    if path.name != str(path) or path.suffix:
        return path  # reading it gives the error
    raise unknown("task", stem, shipped)


def read_task(path: Path, commands: Sequence[Command] = ()) -> Task:
    """Files are looked for beside it first. ``commands`` come from elsewhere, and it may have their parameters."""
    text = read_text(path)
    try:
        keys = {key.replace("-", "_"): value for key, value in tomllib.loads(text).items()}
        for key in keys.keys() - {entry.name for entry in fields(Task)}:
            raise unknown("key", key, [entry.name for entry in fields(Task)])
        own = commands_of(keys.pop("command", []), path.parent.absolute())
        by_name = {command.name: command for command in (*own, *commands)}
        task = Task(**keys, command=list(by_name.values()))
        tables = task.params | task.grid | task.tune
        algos = [algo for entry in task.algos for algo in entry.split(",")] or [*tables]
        task = replace(task, algos=algos).with_commands(own)
        for unused in tables.keys() - {*task.algorithms(), *by_name}:
            raise InputError(f"there are parameters for {unused}, which is not in algos")
        # A command's parameters may yet come from flags.
        replace(task, algos=[algo for algo in task.algos if algo.strip().split(":")[0] not in by_name]).variants()
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from None
    beside = [
        str(path.parent / source) if glob.glob(source, root_dir=path.parent) else source for source in task.instances
    ]
    shop = str(path.parent / task.shop) if task.shop and (path.parent / task.shop).exists() else task.shop
    return replace(task, instances=beside, shop=shop)


def params_file(variant: Variant, comments: list[str]) -> str:
    """A task file that holds one variant."""

    def toml(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    values = {name: value for name, value in variant.params.items() if f":{name}=" in variant.label}
    lines = [f"# {comment}" for comment in comments] + [f"algos = [{toml(variant.algorithm)}]"]
    if variant.program:
        lines.append(f"command = {toml(f'{variant.algorithm}={variant.program.portable_line()}')}")
    lines += ["", f"[params.{toml(variant.algorithm)}]"]
    return "\n".join(lines + [f"{name} = {toml(value)}" for name, value in values.items()]) + "\n"
