"""Finding the encoding that a web page declares.

A page's label does not mean what the Python codec of the same name does. Browsers and Excel take it for the Windows
code page that extends that encoding, and programs write their pages accordingly.
"""

import codecs
import re

_HEAD_BYTES = 65_536  # The label is looked for in this many bytes.
_COMMENT = re.compile(rb"<!--.*?(?:-->|\Z)", re.DOTALL)
_META_LABEL = re.compile(rb"<meta\b[^<>]*?charset\s*=\s*[\"']?\s*([\w.:-]+)", re.IGNORECASE)
_XML_LABEL = re.compile(rb"<\?xml\b[^<>]*?encoding\s*=\s*[\"']([\w.:-]+)", re.IGNORECASE)

# These labels are unknown to Python, even without a leading "x-".
_CODEC_OF_LABEL = {
    "windows-31j": "cp932",
    "windows-874": "cp874",
    "windows-949": "cp949",
    "gb_2312": "gbk",
    "gb_2312-80": "gbk",
    "cn-big5": "cp950",
    "mac": "mac_roman",
    "iso-8859-8-i": "iso8859-8",
}
_WIDER_CODEC = {
    "ascii": "cp1252",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "iso8859-11": "cp874",
    "tis-620": "cp874",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
}


def declared_encoding(page: bytes) -> str | None:
    """Return the Python codec for a page's label, or None if the encoding has to be detected."""
    head = _COMMENT.sub(b"", page[:_HEAD_BYTES])
    match = _META_LABEL.search(head) or _XML_LABEL.search(head)
    if not match:
        return None
    label = match[1].decode().lower().removeprefix("x-")
    try:
        codec = codecs.lookup(_CODEC_OF_LABEL.get(label, label)).name
    except LookupError:
        return None
    if codec.startswith(("utf-16", "utf-32")):  # The label was readable as ASCII, so the page has been converted since.
        return None
    return _WIDER_CODEC.get(codec, codec)
