"""Guessing the code page of text that is not Unicode. A table has few words, too few for a detector alone."""

import unicodedata

_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
_COMMON_LEADS = range(0xB0, 0xD8)  # the first byte of the 3,755 most used Chinese characters
_RARE_JAMO = set("ᄁᄄᄈᄊ쨰ᅨᅫᅰᅴᆩᆪᆬᆭᆮᆰᆱᆲᆳᆴᆵᆶᆹᆺᆻᆽᆾᆿᇀᇁᇂ")
_USUAL_SHARE = 0.8
_FEWEST_SYLLABLES = 3


def code_page(data: bytes) -> str:
    """Western Windows, unless another code page reads clearly better."""
    from charset_normalizer import from_bytes

    words = data[:1_000_000].translate(bytes.maketrans(b",;\t", b"   ")).split()
    sample = b" ".join(list(dict.fromkeys(word for word in words if not word.isascii()))[:500])
    western = sample.decode("cp1252", "replace")
    # Western words have a few accented letters among plain ones, and no symbols inside.
    odd = [letter for letter in western if not (letter.isascii() or letter.isalpha() or letter in "€°–—‘’“”…§·\xa0")]
    if not odd and sum(map(str.isascii, western)) >= len(western) / 2:
        return "cp1252"
    if east_asian := _chinese_or_korean(sample):
        return east_asian
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _chinese_or_korean(sample: bytes) -> str | None:
    """Their code pages use the same bytes. But Chinese, read as Korean, is full of syllables that Korean seldom has."""
    korean = {letter for letter in sample.decode("cp949", "replace") if not letter.isascii()}
    usual = [one for one in korean if "가" <= one <= "힣" and not _RARE_JAMO & set(unicodedata.normalize("NFD", one))]
    if len(usual) >= max(_FEWEST_SYLLABLES, _USUAL_SHARE * len(korean)) and "\ufffd" not in korean:
        return "cp949"
    chinese = {letter for letter in sample.decode("gb2312", "replace") if letter.isalpha() or letter == "\ufffd"}
    leads = [letter.encode("gb2312", "replace")[0] for letter in chinese if not letter.isascii()]
    is_chinese = (
        "\ufffd" not in chinese and sum(lead in _COMMON_LEADS for lead in leads) >= _USUAL_SHARE * len(leads) > 0
    )
    return "gbk" if is_chinese else None
