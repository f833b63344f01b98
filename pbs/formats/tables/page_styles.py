"""Deciding which elements of a web page are hidden, from their attributes and the page's own style sheets."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

Declarations = dict[str, str]

_STYLE_SHEET = re.compile(r"<style\b([^<>]*)>(.*?)(?:</style|\Z)", re.IGNORECASE | re.DOTALL)
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|<!--|-->", re.DOTALL)  # Excel wraps its style sheet in an HTML comment.
_SIMPLE_SELECTOR = re.compile(r"(?:\*|[a-zA-Z]\w*)?(?:[.#][\w-]+)*")  # Such as tr, .filtered or tr#row7.filtered.
# These values of these properties hide an element. mso-hide is Microsoft Office's own.
_HIDING_VALUES = {"display": ("none",), "visibility": ("hidden", "collapse"), "mso-hide": ("all", "screen")}
_ZERO_LENGTH = re.compile(r"(?:0+\.?0*|\.0+)(?:p[tx])?")


class Element(NamedTuple):
    """An element's tag, and its attributes."""

    tag: str
    attributes: Mapping[str, str | None]

    def names(self) -> set[str]:
        """Return the tag, the classes and the id, as a selector spells them."""
        classes = (self.attributes.get("class") or "").split()
        return {self.tag, f"#{self.attributes.get('id')}", *(f".{name}" for name in classes)}


class _Rule(NamedTuple):
    steps: list[set[str]]  # The names that the ancestors must have, outermost first, and then those of the element.
    declarations: Declarations

    def specificity(self) -> tuple[int, int, int]:
        first_characters = [name[0] for step in self.steps for name in step]
        return first_characters.count("#"), first_characters.count("."), len(first_characters)

    def matches(self, names: set[str], ancestors: Sequence[Element]) -> bool:
        if not self.steps[-1] <= names:
            return False
        remaining = iter(ancestors)
        return all(any(step <= ancestor.names() for ancestor in remaining) for step in self.steps[:-1])


class PageStyles:
    """The rules of a page that can hide or show an element. Only tags, classes, ids and ancestors select one."""

    def __init__(self, page: str) -> None:
        rules = []
        for attributes, sheet in _STYLE_SHEET.findall(page):
            if not _is_only_for_printing(attributes):
                rules += _read_rules(_COMMENT.sub("", sheet))
        self.rules = sorted(rules, key=_Rule.specificity)  # Of two rules that disagree, the later in this list wins.

    def is_hidden(self, element: Element, ancestors: Sequence[Element]) -> bool:
        """Return whether an element is itself hidden. Whether its ancestors are is not considered."""
        if not element.attributes and not self.rules:
            return False
        style: Declarations = {"display": "none"} if "hidden" in element.attributes else {}
        style["height"] = (element.attributes.get("height") or "").strip()
        if self.rules:
            names = element.names()
            for rule in self.rules:
                if rule.matches(names, ancestors):
                    _apply(rule.declarations, style)
        _apply(_read_declarations(element.attributes.get("style") or ""), style)

        values = {name: value.removesuffix("!important") for name, value in style.items()}
        if element.tag == "tr" and _ZERO_LENGTH.fullmatch(values["height"]):  # Excel shows such a row as hidden.
            return True
        return any(values.get(name) in hiding for name, hiding in _HIDING_VALUES.items())


def _is_only_for_printing(media: str) -> bool:
    return "print" in media.lower() and "screen" not in media.lower()


def _read_rules(sheet: str) -> list[_Rule]:
    """Return the rules of a style sheet, except those that apply only to printing or to some sizes of screen."""
    rules = []
    open_blocks: list[str] = []  # The text before each brace that is not closed yet.
    for text, brace in re.findall(r"([^{}]*)([{}]|\Z)", sheet):
        if brace == "{":
            open_blocks.append(text.rpartition(";")[2].strip())
        elif brace and open_blocks:
            selectors = open_blocks.pop()
            declarations = _read_declarations(text)
            always_applies = not any("(" in block or _is_only_for_printing(block) for block in open_blocks)
            if declarations and always_applies:
                all_steps = map(_read_selector, selectors.split(","))
                rules += [_Rule(steps, declarations) for steps in all_steps if steps]
    return rules


def _read_selector(selector: str) -> list[set[str]]:
    """Return the names in each step of a selector, or no steps if it uses anything else."""
    steps = selector.replace(">", " ").split()
    if not all(map(_SIMPLE_SELECTOR.fullmatch, steps)):
        return []
    return [{name if name[0] in ".#" else name.lower() for name in re.findall(r"[.#]?[\w-]+", step)} for step in steps]


def _read_declarations(text: str) -> Declarations:
    """Return the properties in a style that can hide an element, in lower case and without spaces."""
    pairs = (declaration.partition(":") for declaration in "".join(text.lower().split()).split(";"))
    return {name: value for name, _, value in pairs if name in _HIDING_VALUES or name == "height"}


def _apply(declarations: Declarations, style: Declarations) -> None:
    for name, value in declarations.items():
        if value.endswith("!important") or not style.get(name, "").endswith("!important"):
            style[name] = value
