"""From bytes to text, whatever program saved them.

The encoding is the one that the user states, or else the one that the file shows by a byte-order mark, zero bytes or an
XML declaration. Failing that it is UTF-8, and failing that the likeliest code page.
"""

import codecs
import re

from tvws.base.errors import InputError
from tvws.inputs.containers.code_pages import likely_code_pages
from tvws.inputs.containers.file import InputFile
from tvws.inputs.containers.formats import check_text

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WIDER = {"gbk": "gb18030", "gb2312": "gb18030", "shift_jis": "cp932", "big5": "cp950", "euc_kr": "cp949"}
_SAMPLE_BYTES = 65_536
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def decode(file: InputFile, encoding: str | None = None) -> str:
    """Decode a text file, as `decode_and_guess` does.

    Parameters
    ----------
    file, encoding
        The file, and the encoding that the user states, if any.

    Returns
    -------
    str
        The text alone.
    """
    return decode_and_guess(file, encoding)[0]


def decode_and_guess(file: InputFile, encoding: str | None = None) -> tuple[str, str | None]:
    """Decode a text file.

    Parameters
    ----------
    file
        The file.
    encoding
        The encoding that the user states, if any.

    Returns
    -------
    tuple[str, str | None]
        The text, with line feeds as line ends and no byte-order mark; and the code page, if it had to be guessed.

    Raises
    ------
    InputError
        If the file is not text, or is not valid in the stated encoding.
    """
    check_text(file)
    encoding = _known(file.name, encoding) if encoding else _wide_encoding(file.data) or _xml_encoding(file)
    try:
        text, guess = (file.data.decode(encoding), None) if encoding else _narrow_text(file.data)
    except ValueError:
        raise InputError(f"{file.name} is not valid {encoding} text. Save it again as UTF-8.") from None
    sample = text[:_SAMPLE_BYTES]
    if len(re.findall("[\x01-\x08\x0e-\x19]", sample)) > 2 + len(sample) / 50:
        raise InputError(f"{file.name} is not a text file.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a"), guess


def other_encodings(file: InputFile) -> list[str]:
    """List the code pages to offer if the guess was wrong.

    Parameters
    ----------
    file
        A text file whose code page was guessed.

    Returns
    -------
    list[str]
        Up to seven codecs that each give another text, the likeliest first.
    """
    lines = b"\n".join(line for line in file.data[: 16 * _SAMPLE_BYTES].splitlines() if not line.isascii())
    texts: dict[str, str] = {}
    for page in likely_code_pages(lines):
        texts.setdefault(lines.decode(page, "replace"), page)
    return list(texts.values())[1:8]


def opening(file: InputFile) -> str:
    """Decode the start of a file, well enough to tell its format by.

    Parameters
    ----------
    file
        Any file.

    Returns
    -------
    str
        The text of its first 8 KiB.
    """
    return file.data[:8192].decode(_wide_encoding(file.data) or "utf-8", "replace").lstrip("\ufeff")


def encoding_of(name: str, data: bytes, stated: str | None) -> str:
    """Choose the encoding of text from a binary file, whose fields may be cut off within a character.

    Parameters
    ----------
    name
        The file's name, for messages.
    data
        The text.
    stated
        The encoding that the user or the file states, if any.

    Returns
    -------
    str
        The name of Python's codec.
    """
    if stated:
        return _known(name, stated)
    guess = _narrow_text(data)[1]
    return "utf-8" if guess is None or guess.startswith("utf-8") else guess


def _known(name: str, encoding: str) -> str:
    """Return the codec for a stated encoding.

    Files that are said to be in GBK or Shift JIS hold the characters that Windows added, so the wider set is used.
    """
    try:
        found = codecs.lookup(re.sub(r"^(windows|ansi|cp)?[ -]?(?=\d{3,4}$)", "cp", encoding.strip().lower())).name
        if re.search("escape|idna|punycode|utf-7|undefined", found):
            raise LookupError
        b"text".decode(found, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f'{name}: "{encoding:.40}" is not an encoding. Try "utf-8", "windows-1252", "gbk" or "shift_jis".'
        ) from None
    return _WIDER.get(found, found)


def _xml_encoding(file: InputFile) -> str | None:
    """Return the encoding of an XML declaration, unless the file has since been saved as UTF-8."""
    stated = re.match(rb"""<\?xml[^>]{0,40}encoding=["'](?!utf)([\w-]{1,30})""", file.data, re.I)
    return _known(file.name, stated[1].decode()) if stated and _narrow_text(file.data)[1] else None


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32, by the byte-order mark or by the zero bytes that fill out ASCII characters."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:4096]
    zeros = "".join("0" if sample[place::4].count(0) > len(sample) / 12 else "x" for place in range(4))
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros)


def _narrow_text(data: bytes) -> tuple[str, str | None]:
    try:
        return data.decode(), None
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, max(error.start - _SAMPLE_BYTES // 2, 0)) + 1
        start = max(start, error.start - _SAMPLE_BYTES)
    sample = data[start : start + 4 * _SAMPLE_BYTES]
    as_utf8 = sample.decode(errors="surrogateescape")
    strays = len(_ESCAPED_BYTE.findall(as_utf8))
    # Two-byte characters pass for UTF-8 by chance, but seldom in whole words.
    sound = "".join(word for word in re.split(r"[\0-\x2f:;]", as_utf8) if not _ESCAPED_BYTE.search(word))
    if len(re.findall("[^\0-\x7f]", sound)) > strays:
        repairs = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return data.decode(errors="surrogateescape").translate(repairs), "utf-8 with stray cp1252 bytes"
    code_page = likely_code_pages(sample)[0]
    return data.decode(code_page, "replace"), code_page
