"""Scoring how unlikely a text is to be words, in order to tell which code page it was written in.

A code page that is wrong puts capitals and symbols into the middle of words, and consonants where vowels belong:
Müller becomes MŸller, and Köln becomes K”ln. A score of 0 means that nothing is unusual.
"""

import unicodedata

UNUSUAL = 1  # Such as two vowels in a row, one of them accented.
UNLIKELY = 2  # Such as a capital after a small letter.
IMPOSSIBLE = 5  # A byte that the code page does not have.

_UNDECODABLE = "\ufffd"
_VOWELS = "aeiouyæøœı"
_RARE_LETTERS = "ÿŸƒˆﬁﬂ"
_SYMBOLS_CLASSED_AS_LETTERS = "µºª"
_OFTEN_BESIDE_VOWELS = "éèíóãõëïîùäü"
_CONSONANTS_AFTER = {"š": "klmnprtv", "ž": "dlrv"}
_LAST_LATIN_LETTER = "\u024f"
# These symbols are ordinary in these places.
_BEFORE_WORDS = "‘“„«»°µ€•·–—\xa0"
_AFTER_WORDS = "’‘”“«»™®©°…€·–—´\xa0"
_BESIDE_NUMBERS = "€£¥¢°ºª±×÷µ²³¼½¾§‰•·–—…’‘”“„«»´®©™\xa0"
_UNIT_BEFORE = {"²": "mtn", "³": "mtn", "º": "Nn", "ª": "Nn"}  # The last letters of m², ft³, in³ and Nº.
_APOSTROPHES = "’´"
_JOINERS = "–—·×\xa0"


def implausibility(text: str) -> int:
    """Return the sum of the scores of the characters that are not ASCII."""
    for opening, closing in ("¿?", "¡!"):  # Spanish uses these in pairs.
        if closing in text:
            text = text.replace(opening, " ")
    padded = f"  {text}  "
    return sum(
        _score(padded[index - 2 : index], character, padded[index + 1 : index + 3])
        for index, character in enumerate(padded)
        if not character.isascii()
    )


def _score(before: str, character: str, after: str) -> int:
    """Return the score of a character, given the two that come before it and the two after it."""
    if character == _UNDECODABLE:
        return IMPOSSIBLE
    if character in _SYMBOLS_CLASSED_AS_LETTERS or not character.isalpha():
        return _score_symbol(before, character, after)
    if character in _RARE_LETTERS:
        return UNLIKELY + _score_case(before[-1], character, after[0])
    if character > _LAST_LATIN_LETTER:  # One word seldom has two alphabets.
        touches_latin = any(other.isascii() and other.islower() for other in (before[-1], after[0]))
        return UNLIKELY if touches_latin else 0
    return _score_case(before[-1], character, after[0]) + _score_sound(before[-1], character, after[0])


def _score_symbol(before: str, symbol: str, after: str) -> int:
    follows_letter = before[-1].isalpha()
    precedes_letter = after[0].isalpha()
    if follows_letter and precedes_letter:
        return _score_symbol_inside_word(before, symbol, after)
    if follows_letter:
        return 0 if symbol in _AFTER_WORDS or before[-1] in _UNIT_BEFORE.get(symbol, "") else UNLIKELY
    if precedes_letter and not before[-1].isdigit():
        is_euro_in_word = symbol == "€" and after.islower() and after.isalpha()
        return 0 if symbol in _BEFORE_WORDS and not is_euro_in_word else UNLIKELY
    return 0 if symbol in _BESIDE_NUMBERS else UNLIKELY


def _score_symbol_inside_word(before: str, symbol: str, after: str) -> int:
    starts_new_word = after[0].isupper()
    if symbol in _APOSTROPHES:
        is_elision = not before[0].isalpha() or before.lower() == "qu" or before == "ll"  # l’acier, qu’il, dell’olio
        is_contraction = after.lower() in ("ll", "re", "ve") or (after[0] in "stdm" and not after[1].isalpha())
        return 0 if starts_new_word or is_elision or is_contraction else UNUSUAL
    if symbol in _JOINERS:
        return 0 if starts_new_word or symbol in "·×\xa0" else UNUSUAL
    return 2 * UNLIKELY


def _score_case(before: str, letter: str, after: str) -> int:
    if letter.isupper():
        is_inside_small_word = before.islower() or (before.isupper() and after.islower())
        return UNLIKELY if is_inside_small_word else 0
    return UNLIKELY if after.isupper() and letter != "ß" else 0


def _score_sound(before: str, letter: str, after: str) -> int:
    if before.isdigit() and (after.isdigit() or after in "CF"):  # In 10Ð20 or 850øC, the letter stands for a symbol.
        return UNLIKELY
    has_vowel_beside = _is_vowel(before) or _is_vowel(after)
    if _is_vowel(letter):
        if letter in "œŒ":
            return 0 if _is_vowel(after) else UNLIKELY
        return UNUSUAL if has_vowel_beside and letter.lower() not in _OFTEN_BESIDE_VOWELS else 0
    if letter in "ñÑ":
        return 0 if _is_vowel(before) and _is_vowel(after) else UNLIKELY
    if has_vowel_beside:
        return 0
    if before.isalpha() and after.isalpha():
        return UNLIKELY
    if after.isalpha():  # Few consonants follow these at the start of a word, as in Škoda or žlutý.
        return UNUSUAL if after.lower() not in _CONSONANTS_AFTER.get(letter.lower(), after.lower()) else 0
    return UNUSUAL if before.isalpha() else 0


def _is_vowel(letter: str) -> bool:
    return unicodedata.normalize("NFD", letter.lower())[0] in _VOWELS
