"""Naming the sheets and files that were not read, and warning of those that may belong to the input."""

import os
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.settings.saved_settings import settings_of
from pbs.formats.settings.settings_file import SETTINGS_FILE
from pbs.formats.settings.settings_sheet import SETTINGS_SHEET, is_settings_sheet
from pbs.formats.shop.file_preview import FilePreviewer, Preview, first_rows
from pbs.formats.shop.named_contents import KnownNames, constrained_by
from pbs.formats.shop.table_contents import PLAN, ContentGuesser, Guess
from pbs.formats.shop.table_names import is_named_as_notes, kind_hinted_by, table_kind
from pbs.formats.shop.table_sources import READABLE_ENDINGS, Unread, visible_entries
from pbs.text import short_list

_MAX_NAMES_SHOWN = 50  # The description names this many entries of one folder or workbook.
_ABOUT = "about "  # This begins the kind of a table that fits no role, but names machines, families or jobs.
_OPENED_ENDINGS = (*READABLE_ENDINGS, ".xlsm", ".fods", ".tab", ".dat", "")
_OUTPUT_ENDINGS = (".html", ".svg", ".png", ".toml")  # pbs writes charts and settings with these.


def is_ignored(name: str, options: ReadOptions) -> bool:
    """Return whether the option ``ignore`` has this name, with or without its ending, or a pattern that matches it."""
    name = name.casefold()
    patterns = [pattern.casefold().rstrip("/\\") for pattern in options.ignore]
    return any(pattern in (name, Path(name).stem) or fnmatchcase(name, pattern) for pattern in patterns)


def describe_unread(unread: Sequence[Unread], options: ReadOptions) -> list[str]:
    """Return a phrase for each workbook or folder, which names what was not read from it."""
    settings_files = {file.resolve() for file in settings_of(options).files}
    names_by_place: dict[str, list[str]] = {}
    for entry in unread:
        if entry.rows:
            holds_settings = is_settings_sheet(entry.name) and entry.container.resolve() in settings_files
        else:
            holds_settings = entry.container.resolve() / entry.name in settings_files
        if not holds_settings:
            place = f"unused sheets of {entry.container}" if entry.rows else f"other files in {entry.container}"
            names_by_place.setdefault(place, []).append(repr(entry.name))
    return [f"{place}: {short_list(names, _MAX_NAMES_SHOWN)}" for place, names in names_by_place.items()]


class UnreadJudge:
    """Decides which of the sheets, files and subfolders that were not read deserve a warning.

    ``kinds_read`` are the kinds of the shop's tables that were found, and ``names`` are those in the tables that
    were read. A second job table matters only in the workbooks and folders that were ``searched_for_jobs``.
    """

    def __init__(
        self,
        options: ReadOptions,
        kinds_read: Collection[str],
        names: KnownNames | None = None,
        searched_for_jobs: Collection[Path] = (),
    ) -> None:
        self.options = options
        self.kinds_read = kinds_read
        self.searched_for_jobs = {path.resolve() for path in searched_for_jobs}
        self.names = names or KnownNames()
        self.guesser = ContentGuesser(options, self.names.families)
        self.previewer = FilePreviewer()

    def warn_of(self, unread: Sequence[Unread]) -> None:
        """Warn of each entry that could fill an empty role, or that looks like a second part of a table."""
        # Names that hint at a table go first, so that the previewer's limits never cost them their turn.
        for entry in sorted(unread, key=lambda entry: kind_hinted_by(entry.name) is None):
            if is_ignored(entry.name, self.options) or (entry.rows and is_settings_sheet(entry.name)):
                continue
            if kind := self._doubtful_kind(entry):
                warn(self._warning(entry, kind))

    def _warning(self, entry: Unread, kind: str) -> str:
        what = f"the sheet {entry.name!r}" if entry.rows else repr(entry.name)
        if kind == "hours":
            doubt = "may hold working hours. To use them, enter them in the column hours of the table machines"
        elif kind.startswith(_ABOUT):
            doubt = (
                f"names {kind.removeprefix(_ABOUT)} of this plan, and may hold constraints. To have them kept, "
                "enter them in the job table or in the shop's tables"
            )
        elif kind == "settings":
            doubt = f"may hold settings. To use them, call it {SETTINGS_SHEET if entry.rows else SETTINGS_FILE!r}"
        elif kind == "jobs":
            doubt = "may hold more jobs. To plan them, move them into the job table"
        elif kind in self.kinds_read:
            doubt = f"may be a second part of the table {kind}. To use it, move its rows into that table"
        elif entry.rows and not self.kinds_read:
            shop = argument("shop", str(entry.container))
            doubt = f"may be a shop's table {kind}. To use it, call it {kind}, and give {shop}"
        else:
            home = "a sheet or a file" if entry.rows else "a CSV or XLSX file"
            doubt = f"may be the table {kind}. To use it, give the shop {home} called {kind}"
        return f"{entry.container}: ignored {what}, which {doubt}. Otherwise give {argument('ignore', [entry.name])}"

    def _doubtful_kind(self, entry: Unread) -> str | None:
        """Return the kind of table that an entry may be, if it matters that it was not read."""
        path = entry.container / entry.name
        if entry.rows:
            guesses = self._guess_table(entry.name, first_rows(entry.rows))
        elif os.path.isdir(path):
            guesses = self._guess_subfolder(path)
        else:
            guesses = self._guess_file(path)
        return next((guess.kind for guess in guesses if self._matters(guess, entry)), None)

    def _matters(self, guess: Guess, entry: Unread) -> bool:
        if guess.kind == "jobs":
            place = entry.container.resolve()
            places = {place, place.parent} if entry.rows else {place}
            return guess.is_clear and not places.isdisjoint(self.searched_for_jobs)
        if guess.kind == "machines" and self.options.machines is not None:
            return guess.is_clear
        return guess.kind != PLAN and (guess.is_clear or guess.kind not in self.kinds_read)

    def _guess_table(self, name: str, rows: Preview | None) -> list[Guess]:
        """Guess from a table's first rows and from its name. ``rows`` is None if they could not be read."""
        if rows == []:
            return []
        guess = self.guesser.guess(rows or [])
        if is_named_as_notes(name):
            return [guess] if guess and guess.is_clear and guess.kind not in ("jobs", "hours") else []
        if guess and guess.is_clear:
            return [guess]
        kind = kind_hinted_by(name)
        if kind in ("machines", "families") and guess:  # Other tables are often named after these two.
            return [guess, Guess(kind)]
        subject = constrained_by(rows or [], self.names)
        about = [Guess(_ABOUT + subject)] if subject else []
        if kind:
            return [*about, Guess(kind)] if kind == "jobs" else [Guess(kind)]
        return [guess, *about] if guess else about

    def _guess_subfolder(self, folder: Path) -> list[Guess]:
        """Guess from the names of a subfolder and of its files. One with machines is a shop of its own."""
        try:
            files = [path for path in visible_entries(folder) if path.suffix.lower() in READABLE_ENDINGS]
        except OSError:
            return []
        kinds = [table_kind(file.stem) for file in files]
        if not files or ("machines" in kinds and "machines" in self.kinds_read):
            return []
        guesses = [Guess(kind, is_clear=False) for kind in kinds if kind]
        own_kind = table_kind(folder.name)
        return [Guess(own_kind), *guesses] if own_kind else guesses

    def _guess_file(self, path: Path) -> list[Guess]:
        ending = path.suffix.lower()
        if path.name.casefold() == f"{SETTINGS_FILE}.txt":  # Notepad adds this ending, and Windows hides it.
            return [Guess("settings")]
        if ending in _OUTPUT_ENDINGS:
            return []
        tables = self.previewer.tables_in(path) if ending in _OPENED_ENDINGS else None
        if tables is None and ending in READABLE_ENDINGS:
            return self._guess_table(path.stem, None)
        if tables is None:  # A document may hold a table that is missing, but hardly a second part of one.
            kind = kind_hinted_by(path.stem)
            return [Guess(kind, is_clear=False)] if kind and kind != "hours" else []

        if "" in tables and ending in (".txt", ""):  # Such a file is mostly prose, so its name says little.
            guess = self.guesser.guess(tables[""] or [])
            if guess:
                return [guess] if not is_named_as_notes(path.stem) else []
            kind = kind_hinted_by(path.stem)
            return [Guess(kind, is_clear=False)] if kind and tables[""] else []
        guesses = []
        for sheet, rows in tables.items():
            is_telling = kind_hinted_by(sheet) or is_named_as_notes(sheet)
            guesses += self._guess_table(sheet if is_telling else path.stem, rows)
        if "machines" in self.kinds_read and "machines" in map(table_kind, tables):  # It is a copy of the whole shop.
            kinds = [guess.kind for guess in guesses if guess.kind != "settings" and not guess.kind.startswith(_ABOUT)]
            return [Guess(kind, is_clear=False) for kind in kinds]
        return guesses
