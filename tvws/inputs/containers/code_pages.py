"""Guessing the code page of a text that is not Unicode.

The guess is the code page in which the text's words are likeliest in some language, by the frequencies of letters and
their neighbours. General detectors need running text, whereas a station list may hold three accented letters in all.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial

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
