"""Guessing the code page of text that is not Unicode.

A table has too few words for a general detector to be reliable. Western, Korean and Chinese text are therefore
recognised by rules of their own first, and only the rest goes to ``charset_normalizer``.
"""

import unicodedata

_WESTERN = "cp1252"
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


def guess_code_page(data: bytes) -> str:
    """Return the Western Windows code page, unless another one fits the data clearly better."""
    from charset_normalizer import from_bytes

    sample = _non_ascii_words(data)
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
