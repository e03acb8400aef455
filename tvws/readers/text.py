"""From bytes to text, whatever program saved them and in whatever code page."""

import codecs
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial

from tvws.core.errors import InputError
from tvws.readers.files import InputFile, check_text

# ----------------------------------------------------------------------------------------------------------------------
# Guessing the code page of a text that is not Unicode.
#
# The guess is the code page in which the text's words are likeliest in some language, by the frequencies of letters and
# their neighbours. General detectors need running text, whereas a station list may hold three accented letters in all.

# The code page, how much likelier or rarer than others the language is, and its letters beyond ASCII by how common.
_LATIN = (
    ("cp1252", 20, "éèôâêçîûàëïùœÿ"),
    ("cp1252", 20, "üöäß"),
    ("cp1252", 20, "áóíéñúüàèòç"),
    ("cp1252", 10, "ãáçéóíúâôêõàºª"),
    ("cp1252", 10, "åäöøæé"),
    ("cp1252", 3, "ìàòùèé"),
    ("cp1252", 2, "ëâéûïú"),
    ("cp1252", 0.3, "ðáíöóúæøéýþ"),
    ("cp1257", 5, "šėžūčųįąę"),
    ("cp1257", 5, "āēīšņļūķžčģ"),
    ("cp1257", 2, "äõüöšž"),
    ("cp1250", 5, "łóżśąęńćź"),
    ("cp1250", 3, "íáěčřžýšéůňúľťďôó"),
    ("cp1250", 2, "áéóöőüíúű"),
    ("cp1250", 2, "čšžćđ"),
    ("cp1250", 2, "şăţâî"),
    ("cp1254", 3, "ışğçüİöâ"),
)
_ALPHABETS = (
    ("cp1251", 8, "аоеикнрслвтмугдбпйячыьзшіхжцюїщфъєёэјўњљћђџґ"),
    ("cp1253", 2, "αοιρνλκτςεάμηίσπόυέγδθβήχύφωώξζψϊΐϋ"),
    ("cp1255", 1, "יוהרלתבמאנשעקדחםפגסכןצטזףץך"),
    ("cp1256", 2, "المريوةبندسعقهحتكجفشصطزخغیأىضکثذءئظآإپچگ"),
)
_OLDER = {"cp1252": ("cp850", "mac_roman"), "cp1250": ("cp852",), "cp1251": ("cp866",)}  # of DOS and the Macintosh
_VOWELS = "aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýÿœāăąēėęěīįıőūůűų"
_SIGNS = "°º±²³µ×·©®§«»–—‘’“”„…´½¼¾€£\xa0"
_AFTER_DIGITS = "°º’”´′″\xa0"  # what a table holds there is an angle, or a number in groups
# The characters that place names and headers use most.
_COMMON = {
    "gb18030": "市县区省山州江河东西南北中台站京海阳城安宁长广大天新上平川湖林龙家塔电视发射名称经纬度频道高人口",
    "cp932": "市町村区県山川田島野東西南北中大小京都阪本岡崎原井宮松高長名福台広浜神戸局送信所緯経度人口",
    "cp950": "市縣區鄉鎮山台臺北中南東西新竹高雄桃園花蓮宜蘭嘉義站轉播名稱經緯度頻道人口",
    "cp949": "시군구도산동서남북울부대전주천광인경원강청성양안해정관악송신소중계명위채널",
}
# The two-byte codes of each standard's everyday characters, and roughly how many of those are in use.
_EVERYDAY = {
    "gb18030": (r"[\xb0-\xd7][\xa1-\xfe]", 2000),
    "cp932": (r"[\x88-\x97].|\x98[\x40-\x72]", 1500),
    "cp950": (r"[\xa4-\xc5].", 3000),
    "cp949": (r"[\xb0-\xc8][\xa1-\xfe]", 2350),
}
_ASCII, _SIGN, _STRANGE = 1 / 20, 1e-2, 1e-7
_WORDS = 300


def likely_code_pages(sample: bytes) -> list[str]:
    """Rank the code pages by how well they explain some text.

    Parameters
    ----------
    sample
        Bytes of the text.

    Returns
    -------
    list[str]
        The names of Python's codecs for all the known code pages, the likeliest first.
    """
    found = (word[:60] for word in re.split(rb"[\0-\x2f:;]", sample) if not word.isascii())
    words = [word for word, _ in Counter(found).most_common(_WORDS)]

    def score(language: tuple[str, float, Callable[[str], Iterator[float]]]) -> float:
        page, weight, chances = language
        return math.log(weight) + sum(math.log(p) for word in words for p in chances(word.decode(page, "replace")))

    return list(dict.fromkeys(page for page, _, _ in sorted(_languages(), key=score, reverse=True)))


@cache
def _languages() -> list[tuple[str, float, Callable[[str], Iterator[float]]]]:
    windows: list[tuple[str, float, Callable[[str], Iterator[float]]]] = [
        *((page, weight, partial(_latin, _ranked(letters, 0.15))) for page, weight, letters in _LATIN),
        *((page, weight, partial(_alphabetic, _ranked(letters, 1))) for page, weight, letters in _ALPHABETS),
        ("cp874", 1, partial(_alphabetic, dict.fromkeys(map(chr, range(0xE01, 0xE4D)), 1 / 70))),
        *((page, 8 if page in ("gb18030", "cp932") else 2, partial(_ideographic, page)) for page in _COMMON),
    ]
    return windows + [
        (older, weight / 20, chances) for page, weight, chances in windows for older in _OLDER.get(page, ())
    ]


def _ranked(letters: str, total: float) -> dict[str, float]:
    weights = [1 / (rank + len(letters) / 6) for rank in range(len(letters))]
    return {letter: total * weight / sum(weights) for letter, weight in zip(letters, weights, strict=True)}


def _in_context(word: str) -> Iterator[tuple[str, str, str]]:
    return zip(f" {word}", word, f"{word[1:]} ", strict=False)


def _letter(letters: dict[str, float], before: str, this: str) -> float:
    if before.isdecimal():
        return 0.5 if this in _AFTER_DIGITS else _letter(letters, " ", this) / 10
    chance = letters.get(this) or letters.get(this.lower()) or (_SIGN if this in _SIGNS else _STRANGE)
    if this.isupper() and before.islower():
        return chance / 300
    return chance / 3 if this.isupper() == before.isalpha() and this.lower() != this.upper() else chance


def _latin(letters: dict[str, float], word: str) -> Iterator[float]:
    for before, this, after in _in_context(word):
        if this.isascii():
            yield _ASCII
            continue
        vowels_beside = sum(other.lower() in _VOWELS for other in (before, after))
        fit = (1, 0.4, 0.05)[vowels_beside] if this.lower() in _VOWELS else (0.05, 1, 1.5)[vowels_beside]
        if this in "ëï":  # the dots part two vowels
            fit = 1 if before.lower() in _VOWELS else 0.2
        in_a_run = not (before.isascii() or after.isascii())
        yield _letter(letters, before, this) * (fit if this.isalpha() else 1) * (0.3 if in_a_run else 1)


def _alphabetic(letters: dict[str, float], word: str) -> Iterator[float]:
    for before, this, after in _in_context(word):
        among_latin = this.isalpha() and any(other.isascii() and other.isalpha() for other in (before, after))
        yield _ASCII if this.isascii() else _letter(letters, before, this) * (1e-3 if among_latin else 1)


def _ideographic(page: str, word: str) -> Iterator[float]:
    everyday, number = _EVERYDAY[page]
    for before, this, after in _in_context(word):
        if this.isascii():
            yield _ASCII
            continue
        if this in _COMMON[page] or (page == "cp932" and ("ぁ" <= this <= "ー" or "ｦ" <= this <= "ﾟ")):
            chance = 1 / 150
        elif re.fullmatch(everyday, this.encode(page, "replace").decode("latin-1"), re.S):
            chance = 0.5 / number
        elif before.isdecimal() and this in f"{_AFTER_DIGITS}度分秒":
            chance = 0.1
        elif this in _SIGNS or this in "′″、。・　々" or "！" <= this <= "～":
            chance = 1e-3
        else:
            chance = 1e-6 if "一" <= this <= "鿿" else _STRANGE**1.5
        yield chance * (1e-2 if any(other.isascii() and other.islower() for other in (before, after)) else 1)


# ----------------------------------------------------------------------------------------------------------------------
# From bytes to text, whatever program saved them.
#
# The encoding is the one that the user states, or else the one that the file shows by a byte-order mark, zero bytes or
# an XML declaration. Failing that it is UTF-8, and failing that the likeliest code page.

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
