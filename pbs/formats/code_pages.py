"""Guessing the code page of text that is not Unicode.

A table has too few words for a general detector to be reliable. Western, Korean and Chinese text are therefore
recognised by rules of their own first, and only the rest goes to ``charset_normalizer``. Excel's formats
"CSV (Macintosh)" and "CSV (MS-DOS)" are then considered if that reading does not look like words.
"""

import re
import unicodedata
from typing import NamedTuple

from pbs.formats.implausible_text import UNLIKELY, implausibility

_WESTERN = "cp1252"
_MAC = "mac_roman"
_DOS = "cp850"
_CANDIDATES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 1_000_000  # Words are sampled from this much of the file.
_SAMPLE_WORDS = 500
_UNDECODABLE = "\ufffd"  # Decoding with "replace" puts this character in the place of invalid bytes.

_WESTERN_SYMBOLS = "€°–—‘’“”…§·\xa0"  # Other symbols are unlikely in a Western word.
_COMMON_LEAD_BYTES = range(0xB0, 0xD8)  # The 3,755 most used Chinese characters begin with one of these bytes.
# Jamo are the letters that make up a Korean syllable. Korean text seldom has these.
_RARE_JAMO = set("ᄁᄄᄈᄊ쨰ᅨᅫᅰᅴᆩᆪᆬᆭᆮᆰᆱᆲᆳᆴᆵᆶᆹᆺᆻᆽᆾᆿᇀᇁᇂ")
_MIN_COMMON_SHARE = 0.8  # Text is Chinese or Korean if this share of its distinct characters is common there.
_MIN_KOREAN_SYLLABLES = 3  # Fewer distinct syllables are too little evidence for Korean.


class Guess(NamedTuple):
    """The most likely code page. If another is almost as likely, it is named, with a word that the two read apart."""

    code_page: str
    rival: str | None = None
    word: bytes = b""


def guess_code_page(data: bytes) -> Guess:
    """Return the Windows code page that fits the data best, unless that of the Mac or of DOS fits clearly better."""
    sample = _non_ascii_words(data)
    windows = _guess_windows_code_page(sample)
    names = dict.fromkeys((windows, _WESTERN, _MAC, _DOS))  # The first wins a tie.
    scores = {name: implausibility(sample.decode(name, "replace")) for name in names}
    best, second, *_ = sorted(names, key=scores.__getitem__)
    if b"\r" in data and b"\n" not in data and scores[_MAC] == scores[best]:  # Only a Mac ends its lines so.
        return Guess(_MAC)
    if scores[_WESTERN] == 0 and not _has_long_non_ascii_run(sample):
        return Guess(_WESTERN)
    if best == windows:
        is_tied = windows != _WESTERN and scores[second] == 0
        return _doubtful_guess(windows, second, sample) if is_tied else Guess(windows)

    advantage = scores[windows] - scores[best]
    if advantage <= scores[best]:  # A long text has a few unusual words in any code page.
        return Guess(windows)
    if advantage < UNLIKELY:
        return _doubtful_guess(windows, best, sample)
    is_clear = scores[second] - scores[best] >= UNLIKELY and advantage >= 2 * UNLIKELY
    return Guess(best) if is_clear else _doubtful_guess(best, second, sample)


def _has_long_non_ascii_run(sample: bytes) -> bool:
    """Return whether some bytes in a row are not ASCII, as in any word of another alphabet."""
    return re.search(rb"[\x80-\xff]{3}|(?:^| )[\x80-\xff]{2}(?:$| )", sample) is not None


def _doubtful_guess(code_page: str, rival: str, sample: bytes) -> Guess:
    for word in sample.split():
        if word.decode(code_page, "replace") != word.decode(rival, "replace"):
            return Guess(code_page, rival, word)
    return Guess(code_page)


def _guess_windows_code_page(sample: bytes) -> str:
    """Return the Western Windows code page, unless another one fits the words clearly better."""
    from charset_normalizer import from_bytes

    if _looks_western(sample):
        return _WESTERN
    if _looks_korean(sample):
        return "cp949"
    if _looks_chinese(sample):
        return "gbk"
    best = from_bytes(sample, cp_isolation=_CANDIDATES).best()
    return best.encoding if best else _WESTERN


def _non_ascii_words(data: bytes) -> bytes:
    """Return a sample of the distinct words that are not pure ASCII, since only those tell code pages apart."""
    separators_to_spaces = bytes.maketrans(b",;\t", b"   ")
    words = data[:_SAMPLE_BYTES].translate(separators_to_spaces).split()
    distinct = list(dict.fromkeys(word for word in words if not word.isascii()))
    return b" ".join(distinct[:_SAMPLE_WORDS])


def _looks_western(sample: bytes) -> bool:
    """Return whether the words have a few accented letters among plain ones, and no unusual symbols."""
    text = sample.decode(_WESTERN, "replace")
    if not all(letter.isascii() or letter.isalpha() or letter in _WESTERN_SYMBOLS for letter in text):
        return False
    ascii_count = sum(map(str.isascii, text))
    return ascii_count >= len(text) / 2


def _looks_korean(sample: bytes) -> bool:
    """Return whether the sample decodes to common Korean syllables.

    The Korean and Chinese code pages use the same bytes, but Chinese that is read as Korean is full of rare syllables.
    """
    letters = {letter for letter in sample.decode("cp949", "replace") if not letter.isascii()}
    if _UNDECODABLE in letters:
        return False
    common_count = sum(map(_is_common_korean_syllable, letters))
    return common_count >= max(_MIN_KOREAN_SYLLABLES, _MIN_COMMON_SHARE * len(letters))


def _is_common_korean_syllable(letter: str) -> bool:
    return "가" <= letter <= "힣" and _RARE_JAMO.isdisjoint(unicodedata.normalize("NFD", letter))


def _looks_chinese(sample: bytes) -> bool:
    """Return whether the sample decodes to common Chinese characters."""
    text = sample.decode("gb2312", "replace")
    letters = {letter for letter in text if letter.isalpha() and not letter.isascii()}
    if not letters or _UNDECODABLE in text:
        return False
    lead_bytes = [letter.encode("gb2312", "replace")[0] for letter in letters]
    common_count = sum(byte in _COMMON_LEAD_BYTES for byte in lead_bytes)
    return common_count >= _MIN_COMMON_SHARE * len(letters)
