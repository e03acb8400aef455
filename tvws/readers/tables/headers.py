"""Recognise what a column holds from its header.

A header is reduced to lower-case letters and digits, and must then match the whole of one quantity's pattern in
`_QUANTITIES`, with an optional unit. So "Max ERP (W)" and "erp_w" mean the same, and "ERP offset" means nothing. To
teach tvws a new header, add it to that quantity's pattern.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest

from tvws.readers.tables.cells import is_number

# ----------------------------------------------------------------------------------------------------------------------
# Recognise what a column holds from its header.

POWER_UNITS = {
    "w": "w|watts?|вт",
    "kw": "kw|kilowatts?|квт",
    "dbw": "dbw|дбвт",
    "dbm": "dbmw?",
    "dbk": "dbkw?",
    "megawatts": "megawatts?",
    "milliwatts": "milliwatts?",
}
LENGTH_UNITS = {"m": "m|met(?:er|re|ro)s?|mtrs?|м", "ft": "ft|feet|foot|ftus|usft|usfeet|pieds|pies"}
GRID_UNITS = LENGTH_UNITS | {"km": "km|kilomet(?:er|re)s?"}
DISTANCE_UNITS = GRID_UNITS | {"mi": "mi|miles?"}
MULTIPLES = {"thousands": "thousands", "millions": "millions"}
FREQUENCY_UNITS = {"mhz": "mhz", "khz": "khz", "ghz": "ghz", "hz": "hz"}

_OF_SITE = "(?:site|tx|station|transmitter|antenna|ant|tower|centroid|intpt|wgs84|gps|dec|decimal)?"
# The EPSG code of each datum's degrees.
DATUMS = {
    **{"wgs84": 4326, "wgs1984": 4326, "nad83": 4269, "nad27": 4267, "etrs89": 4258, "ed50": 4230, "osgb36": 4277},
    **{"gda94": 4283, "gda2020": 7844, "agd66": 4202, "agd84": 4203, "nzgd2000": 4167, "nzgd49": 4272, "rgf93": 4171},
    **{"sad69": 4618, "psad56": 4248, "sirgas2000": 4674, "tokyo": 4301, "jgd2000": 4612, "jgd2011": 6668},
    **{"cgcs2000": 4490, "dhdn": 4314, "pulkovo1942": 4284, "sk42": 4284},
}
_ANGLE = f"(?:{'|'.join(DATUMS)}|decimal|dec|degrees?|deg|grad|dms|d?ddmmss|in|geogr(?:aficzna)?)*d{{0,3}}"
_LATITUDE = _OF_SITE + (
    "(?:lat|latitude|latitud|latitudine|breite|breitengrad|geobreite|platuma|широта|szer(?:okosc)?|緯度|纬度)"
)
_LONGITUDE = _OF_SITE + (
    "(?:lon|long|lng|longitudes?|longitud|longitudine|lange|laenge|langengrad|ilguma|долгота|dł(?:ugosc)?|経度|经度)"
)
_POLARISED = "(?:pol)?(?:h|v|hor(?:iz(?:ontal)?)?|ver(?:t(?:ical)?)?)(?:pol(?:ari[sz]ation)?)?"
_PEAK = "(?:max|maximum|peak|total|tx|effective)?"
_ANTENNA = "(?:antenna|ant|aerial|mast|tower|tx|transmitter|radiationcent(?:er|re))"
_HEIGHT = "(?:height|hgt|ht)"
_MAST = "antennenhohe|hauteur(?:de?l?)?antenne|altura(?:d[aeo](?:la)?)?antena|altezzaantenna|wysokoscanteny"
_GRID = "(?:gb|os|osgb(?:36)?|osni|osi|uk|ni|british|irish|(?:british|irish)?national)"
_ABOVE_GROUND = "(?:agl|aboveground(?:level)?)"
ABOVE_SEA = "am?sl|msl|aod|above ?(?:mean ?)?sea(?: ?level)?|npm|u?nh?n|snm"  # each may have an m before it
_ABOVE_SEA = f"(?:{ABOVE_SEA})"
ANGLE_PARTS = {
    "minutes": "m|mm|mins?|minut(?:e|es|en|os|i|y)|мин|分",
    "seconds": "ss|se[ckg]s?|se[ckg][ou]nd(?:s|e|es|en|os|i|y)?|сек|秒",
    "hemisphere": "dir|direction|hem|hemi|hemis(?:ph|f)[a-z]+|ns|ew|we|ref|sign",
}

# Each quantity's names, in lower case with only letters and digits kept, and the units that may follow them.
_QUANTITIES: dict[str, tuple[str, dict[str, str]]] = {
    "name": (
        "(?:station|site|transmitter|tx|place|town|city)?name|(?:fac)?call(?:sign)?|nom|nombre|nome|nazwa|名称",
        {},
    ),
    "label": ("station|site|transmitter|uid|id|location|place|town|city|areaserved|standort|sender", {}),
    "latitude": (_LATITUDE + _ANGLE, {"": "n|north|norte?|nord", "south": "s|south|su[rld]"}),
    "longitude": (_LONGITUDE + _ANGLE, {"": "e|east|este?|ost", "west": "w|west|oeste|o[uv]est"}),
    **{f"latitude_{part}": (f"{_LATITUDE}(?:{names})", {}) for part, names in ANGLE_PARTS.items()},
    **{f"longitude_{part}": (f"{_LONGITUDE}(?:{names})", {}) for part, names in ANGLE_PARTS.items()},
    "easting": (_OF_SITE + "(?:utm)?(?:eastings?|x(?!km|kilo)|xcoord(?:inate)?|rechtswert)", GRID_UNITS),
    "northing": (_OF_SITE + "(?:utm)?(?:northings?|y(?!km|kilo)|ycoord(?:inate)?|hochwert)", GRID_UNITS),
    "grid_reference": (f"{_OF_SITE}(?:{_GRID}?(?:[ni]gr|gridref(?:erence)?){_GRID}?|{_GRID}(?:gr|grid))", {}),
    "zone": ("(?:utm|mga|amg|grid)?(?:zone|zona|huso|fuso|fuseau)(?:utm|number|no)?", {}),
    "channel": (
        "(?:tv|rf|uhf|tx|physical|transmit|actual|output)?(?:channels?|chan|ch|kanale?|kanały?|canal|canale?s?|canaux"
        "|канал)(?:number|no|nr|rf|fisico)?|rf|(?:物理)?チャンネル|频道",
        {},
    ),
    "frequency": (
        "(?:cent(?:er|re)|tx)?(?:frequency|freq|frequencies|frequenz|frequenza|frequencia"
        "|czestotliwosc|частота|frequence|frecuencia)(?:assgn)?|f(?=.hz)",
        FREQUENCY_UNITS,
    ),
    "erp": (
        _PEAK + "(?:erp|effectiveradiatedpower(?:erp)?|powererp|erppower|mocerp|par(?=k?w)|pra(?=k?w))" + _PEAK,
        POWER_UNITS,
    ),
    "eirp": (_PEAK + "(?:eirp|powereirp|eirppower)" + _PEAK, POWER_UNITS),
    "power": (_PEAK + "(?:radiated)?(?:power|pwr|leistung|puissance|potencia)", POWER_UNITS),
    "attenuation": ("attenuation|atten|attn|att", {"db": "db"}),
    "relative_field": ("rel(?:ative)?field|fieldvalue|fv", {}),
    "pattern_rotation": ("(?:antenna|ant)?(?:pattern)?(?:rotation|rot)(?:angle)?(?:deg|degrees)?(?:cw|clockwise)?", {}),
    "height": (
        f"{_ANTENNA}?{_HEIGHT}(?:m?{_ABOVE_GROUND})?|{_ANTENNA}?(?:rc|h)?{_ABOVE_GROUND}{_HEIGHT}?|{_MAST}",
        LENGTH_UNITS,
    ),
    "effective_height": (
        f"{_PEAK}(?:e?haat(?:rc)?|heff|eff(?:ective)?{_ANTENNA}?{_HEIGHT}(?:max)?"
        f"|{_ANTENNA}?{_HEIGHT}aboveaverageterrain(?:haat)?)",
        LENGTH_UNITS,
    ),
    "height_above_sea": (
        f"{_ANTENNA}?{_HEIGHT}(?=(?:m|ft|feet){_ABOVE_SEA}$)|(?:{_ANTENNA}?{_HEIGHT}|{_ANTENNA}|rc|h)?{_ABOVE_SEA}",
        LENGTH_UNITS,
    ),
    "ground_elevation": (
        f"(?:site|ground|terrain)(?:(?:{_HEIGHT}|elevation|elev|altitude|alt|level){_ABOVE_SEA}?|{_ABOVE_SEA})",
        LENGTH_UNITS,
    ),
    "population": (
        "(?:total|tot|resident)?(?:population|pop|people|persons|inhabitants|residents|einwohner|bevolkerung"
        "|poblacion|popolazione|habitants|habitantes|население|populacao|ludnosc|人口)(?:total|count)?",
        MULTIPLES,
    ),
    "analogue": (
        "(?:is)?analog(?:ue)?(?:digital)?|(?:tx|tv|station|service)?(?:type|mode|system|standard)|service",
        {},
    ),
    "network": (
        "(?:sfn|singlefrequencynetwork|network|gleichwellennetz)(?:id|identifier|name|no|nr|number|code|group|area)?",
        {},
    ),
    **dict.fromkeys(("position", "datum", "height_datum"), ("(?!)", {})),  # known by their cells
    # The reader of station lists finds these by looser words, and only where it has a use for them.
    **dict.fromkeys(("relative_power", "azimuth", "beamwidth", "polarisation", "multiplex", "licence"), ("(?!)", {})),
    **dict.fromkeys(("gain", "front_to_back"), ("(?!)", {"db": "db"})),
    "offset": ("(?:signed)?(?:channel|frequency|freq)?(?:offset|separation)(?:channels?)?", FREQUENCY_UNITS),
    "ratio": ("(?:protection)?ratio|pr|protection|du", {"db": "db"}),
    "radius": ("(?:exclusion|protection|zone|keepout)?(?:radius|buffer|rayon)", DISTANCE_UNITS),
    "channels": ("(?:barred|excluded|protected|blocked)channels?", {}),
    **{axis: (f"{axis}(?=.*km)", {"km": "km"}) for axis in "xy"},  # on the study's own map
}
_NUMBERED = {"erp", "eirp", "power", "attenuation", "effective_height", "channel", "frequency", "population"}
_NUMBERED |= {"relative_field"}
_BY_POLARISATION = {"erp", "eirp", "power", "attenuation", "relative_field", "effective_height"}
# Units that are told by their case or their marks, which `squash` loses.
_SPELT_OUT = {
    r"(?<![A-Za-z])MW(?![A-Za-z])": " megawatts ",
    r"(?<![A-Za-z])mW(?![A-Za-z])": " milliwatts ",
    r"(?i)(?<![^\W\d_])(?:thousands?|thous|ths|tsd|tausend|milliers?|milhares|miles|migliaia|tys|тыс\w*)(?![^\W\d_])"
    r"|(?:[x×*] ?)?(?<!\d)(?<!\d[ ,.'’])(?:1[ ,.'’]?)?000(?:'?s)?(?![ ,.'’]?\d)|\(k\)|_k$|千人": " thousands ",
    r"(?i)(?<![^\W\d_])(?:millions?|millionen|millones|mio|mln|млн)(?![^\W\d_])|1[ ,.]?000[ ,.]?000": " millions ",
}
_UNIT_ROW = "|".join([*POWER_UNITS.values(), *LENGTH_UNITS.values(), *FREQUENCY_UNITS.values(), "db|deg(?:rees)?"])
COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_WORDS = {"erp": "ERP", "eirp": "EIRP", "height": "height above ground"}
_WORDS |= {"gain": "antenna's gain by bearing", "azimuth": "bearing of the main beam"}
_WORDS |= {"front_to_back": "front-to-back ratio"}
_UNIT_WORDS = {unit.lower(): f"in {unit}" for unit in ("W", "kW", "dBW", "dBm", "dBk", "dB", "Hz", "kHz", "MHz", "GHz")}
_UNIT_WORDS |= {"m": "in metres", "ft": "in feet", "south": "counted south", "west": "counted west"}
_UNIT_WORDS |= {"reversed": "with the longitude first"}


@dataclass(frozen=True)
class Meaning:
    """What a column holds: a quantity such as "erp", and a unit such as "kw", which is empty if none is stated."""

    quantity: str
    unit: str = ""

    @property
    def key(self) -> str:
        """The key that says the same in a scenario's column mapping, such as `erp_kw`."""
        return f"{self.quantity}_{self.unit}" if self.unit else self.quantity

    @property
    def words(self) -> str:
        """The quantity as a message names it."""
        return _WORDS.get(self.quantity, self.quantity.replace("_", " "))

    def __str__(self) -> str:
        return f"{self.words} {_UNIT_WORDS.get(self.unit, f'in {self.unit}')}" if self.unit else self.words

    def contradicts(self, other: "Meaning") -> bool:
        """Tell whether a header with this meaning rules out the other meaning, and does not just leave it open."""
        definite = self.quantity in ("erp", "eirp", "height_above_sea", "ground_elevation")
        return (definite and self.quantity != other.quantity) or self.unit not in ("", other.unit)


def meaning_of_key(key: str) -> Meaning:
    """Return the meaning of a key of a column mapping, such as `erp_kw`."""
    quantity, _, unit = key.rpartition("_")
    return Meaning(key) if key in _QUANTITIES else Meaning(quantity, unit)


def squash(header: str) -> str:
    """Return a text as lower-case letters and digits only, without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header[:200]).casefold()))


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """Return a text as `squash` does, but with a space between words and around numbers."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z])", " ", unicodedata.normalize("NFC", header[:200]))
    return " ".join(map(squash, re.findall(r"[^\W\d_]+|\d+", parted)))


def says(header: str, pattern: str) -> bool:
    """Tell whether a header holds one of the whole words in a regular expression, such as "height|hgt"."""
    return re.search(rf"\b(?:{pattern})\b", words(header)) is not None


@lru_cache(maxsize=4096)
def recognise(header: str) -> Meaning | None:
    """Return the meaning of a header, or None if it is not known."""
    plain = squash(header)
    for quantity, pattern in _patterns().items():
        spelt = _spelt_out(header, quantity)
        if match := pattern.fullmatch(plain if spelt == header else squash(spelt)):
            is_plural = match["unit"] == "s" and re.search("[a-z]s$|[A-Z]S$", header.strip())  # Latitudes, not south
            return Meaning(quantity, "" if is_plural else unit_of(match["unit"] or "", _QUANTITIES[quantity][1]) or "")
    return None


def written_unit(header: str, quantity: str) -> str:
    """Return the one unit of a quantity that stands anywhere in a header, whether or not the header is known. It is
    empty if there is none.
    """
    units = _QUANTITIES[quantity][1]
    if (said := recognise(header)) and said.unit in units and said.unit:
        return said.unit
    units = GRID_UNITS if units is LENGTH_UNITS else {} if "" in units else units
    text = re.sub(r"(?i)db\W*(?:(?:re|rel|relative to|above|over)\W*)?(?:1 ?)?(?=k?w\b)", " db", header)
    text = re.sub(r"(?i)\d+ ?k?m(?![a-z])", "", _spelt_out(text, quantity))  # the side of a grid's cells
    found = [unit for unit, names in units.items() if says(text, names)]
    return found[0] if len(found) == 1 else ""


def _spelt_out(header: str, quantity: str) -> str:
    for marks, word in _SPELT_OUT.items():
        if word.strip() in _QUANTITIES[quantity][1]:
            header = re.sub(marks, word, header[:200])
    return header


def polarisation(header: str) -> str:
    """Return "h" or "v" if a header is for one polarisation, and else an empty text."""
    match = re.search(rf"(?:\b|erp|eirp|haat|att|attn)({_POLARISED})(?:\b|e?i?rp|k?w\b|db)", words(header))
    return match[1].removeprefix("pol")[0] if match else ""


def unit_of(text: str, units: dict[str, str]) -> str | None:
    """Return the key in `units` of the unit that a text spells, or None."""
    return next((unit for unit, names in units.items() if re.fullmatch(names, text.lower())), None)


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds only a unit, as in a second header row."""
    return cell.strip(" ()[]") == "°" or re.fullmatch(_UNIT_ROW, squash(cell)) is not None


def bearing_deg(header: str) -> float | None:
    """Return the one number in a header such as "ERP_120 (dBW)", or the bearing of a compass point, or None."""
    if header.strip().upper() in COMPASS:
        return 22.5 * COMPASS.index(header.strip().upper())
    numbers = re.findall(r"\d+(?:[.,]\d+)?", header)
    return float(numbers[0].replace(",", ".")) if len(numbers) == 1 else None


@lru_cache(maxsize=1)
def _patterns() -> dict[str, re.Pattern[str]]:
    patterns = {}
    for quantity, (names, units) in _QUANTITIES.items():
        number = r"(?:(?:az|azimuth|at)?\d{1,4}(?:deg)?)?" if quantity in _NUMBERED else ""
        datum = {"height": _ABOVE_GROUND, "height_above_sea": _ABOVE_SEA, "ground_elevation": _ABOVE_SEA}
        suffix = f"{datum[quantity]}?" if quantity in datum else ""
        unit = "|".join(units.values()) or "(?!)"
        side = f"(?:{_POLARISED})?" if quantity in _BY_POLARISATION else ""
        tail = f"{side}{number}{side}"
        patterns[quantity] = re.compile(f"{side}(?:{names}){tail}(?:(?:in|en)?(?P<unit>{unit}))?{tail}{suffix}")
    return patterns


# ----------------------------------------------------------------------------------------------------------------------
# Join a header of two rows into one.
#
# The second row may give units ("ERP" over "kW"), or divide a merged cell ("Latitude" over "deg", "min" and "sec"). The
# first may name groups ("Mux 1" over "Channel" and "ERP").

_PARTS = {"deg", "degrees", "min", "minutes", "sec", "seconds", "dir", "hemisphere", "dms"}
# Under a header, these change what its numbers mean.
_QUALIFIES = re.compile(r"thousand|million|000|db|sea|a\.?m?\.?s\.?l|%|per\b|/|km|mi(les?)?\b|(19|20)\d\d", re.I)
_SIGNS = {"°": "deg", "'": "min", "′": "min", '"': "sec", "″": "sec", "''": "sec"}
STARTS_AS_NUMBER = re.compile(r"\s*[^\w\s]?[NSEWn]? ?[+-]?\d")


def is_second_header(cells: list[str], headers: list[str]) -> bool:
    """Tell whether the row under a header holds its units, or the parts, years or bearings that divide it."""
    pairs = [(above, below) for above, below in zip_longest(headers, cells, fillvalue="") if below and below != above]
    filled = [below for _, below in pairs]
    under_gaps = sum(not above for above, _ in pairs)
    if not any(map(is_number, filled)):
        says_units = all(re.fullmatch(r"-|[(\[].*[)\]]|units?|count", cell, re.I) for cell in filled)
        if says_units or any(is_unit(cell) or squash(cell) in _PARTS for cell in filled):
            return True
    if not any(map(STARTS_AS_NUMBER.match, filled)):
        completes = any(recognise(f"{above} {below}") and not recognise(above) for above, below in pairs)
        qualifies = any(
            _QUALIFIES.search(cell) and header for cell, header in zip(cells[1:], headers[1:], strict=False)
        )
        return completes or (qualifies and not cells[0]) or (under_gaps > 0 and len(filled) > 1)
    # Numbers head columns only where they divide groups, and the other headers have nothing but a unit beneath.
    spans = {place for place, header in enumerate(headers) if not header} | set(range(len(headers), len(cells)))
    alone = [cell for place, cell in enumerate(cells) if place not in spans and place + 1 not in spans]
    return (
        under_gaps > 0
        and len(alone) > 1
        and not any(re.search(r"\d", cell) for cell in alone)
        and (not cells[0] or cells[0] == headers[0])
    )


def join_headers(upper: list[str], lower: list[str]) -> list[str]:
    """Return one header for each column, from the two rows that head it."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    joined, group = [], ""
    for (above, below), (next_above, next_below) in zip(pairs, [*pairs[1:], ("", "")], strict=True):
        group = above or (group if below else "")  # a merged cell holds its text on the left
        both = f"{group} {below}".strip()
        was, now = recognise(above), recognise(both)
        divides = bool(next_below) and next_above in ("", above)
        # A word that adds nothing to a known header is dropped; a unit that contradicts it is not.
        adds_nothing = (
            was
            and not (now or divides)
            and (
                recognise(was.quantity + below) == was
                or not (_QUALIFIES.search(below) or (is_unit(below) and was.unit))
            )
        )
        if adds_nothing or below == above or not (squash(below) or below in _SIGNS):
            joined.append(above)
        elif lower.count(below) > 1 and below not in _SIGNS:
            joined.append(both)
        else:
            joined.append(_under(group, _SIGNS.get(below, below)))
    return joined


def _under(group: str, header: str) -> str:
    """With its group's words, unless they only hide a header that is understood alone."""
    both = f"{group} {header}".strip()
    if recognise(both) or not recognise(header) or _QUALIFIES.search(group):
        return both
    unit = next((word for word in re.findall(r"\w+", group) if is_unit(word)), "")
    return f"{header} {unit}" if unit and recognise(f"{header} {unit}") else both if recognise(group) else header


def join_groups(upper: list[str], headers: list[str]) -> list[str]:
    """Add the row above a header where that completes it: "Height (ft)" over "AGL", or "Mux 1" over "Channel"."""
    joined, group = [], ""
    for above, header in zip_longest(upper[: len(headers)], headers, fillvalue=""):
        group = above or group
        both, alone = f"{group} {header}".strip(), recognise(header)
        unit = next((word for word in re.findall(r"\w+", group) if is_unit(word)), "")
        if not header or header == above:
            joined.append(above)
        elif headers.count(header) > 1 or (recognise(both) or alone) != alone:
            joined.append(both)
        elif alone and not alone.unit and (with_unit := recognise(f"{header} {unit}")) and with_unit.unit:
            joined.append(f"{header} {unit}")
        else:
            joined.append(header)
    return joined
