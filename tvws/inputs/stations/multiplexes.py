"""Turn a list with a row for each site into one with a row for each channel.

A site sends several multiplexes. Lists give them in columns of their own ("PSB1 Ch", "PSB1 ERP", "PSB2 Ch", ...) or
together in one cell ("23, 26, 29"). Each channel becomes a row, with its own power where the list gives one.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tvws.base.errors import InputError
from tvws.inputs.tables.columns import Column
from tvws.inputs.tables.headers import Meaning, polarisation, recognise, says, squash, written_unit
from tvws.inputs.tables.hunches import alike
from tvws.inputs.tables.mapping import Columns
from tvws.inputs.tables.numerals import is_missing, is_number, tidy
from tvws.inputs.tables.table import Table

_MULTIPLEX = re.compile(
    r"(?<![a-z])(?:(?:mux|multiplex|mplex)[ _-]?(?:\d{1,2}|[a-z])|(?:psb|com|rge|mpe|r)[ _-]?\d{1,2}"
    r"|(?:bbc|arq)[ _-]?[ab]|sdn|d3[&+]4|(?:local|ni|gi|ltv)[ _]?mux|ltv)(?![a-z\d])",
    re.I,
)
_NUMBER = re.compile(r"(?<![\d.])\d{1,2}(?![\d.])")
_BY_CHANNEL = (
    "channel",
    "frequency",
    "erp",
    "eirp",
    "power",
    "height",
    "effective_height",
    "height_above_sea",
    "network",
)
_BETWEEN = re.compile(r"\s*(?:[;/|&\n]|,\s|\s(?:and|und|et|y|e)\s|(?<=\d)\s?\+\s?(?=\d))\s*")
_UNUSED = {"0", "x", "no", "nil"}


def unstack(table: Table) -> None:
    """Give each of a site's channels a row of its own. The table is changed in place."""
    if not any(column.mapped for column in table.candidates("channel", "frequency")):
        _adopt_multiplexes(table)
    _unstack_columns(table)
    _unstack_cells(table)


def _adopt_multiplexes(table: Table) -> None:
    """Headers such as "PSB1 Ch" and "PSB1 ERP", "Mux 1" alone, or "Channel 1" and "Channel 2"."""
    free = [*table.spare(), *(place for column in table.columns if not column.mapped for place in column.places)]
    for pattern in (_MULTIPLEX, _NUMBER):
        groups: dict[Meaning, dict[str, int]] = {}
        for place in sorted(free):
            if len(tags := pattern.findall(table.headers[place])) == 1:
                meaning = _meaning(table, place, pattern.sub(" ", table.headers[place]), pattern is _MULTIPLEX)
                if (
                    meaning
                    and groups.setdefault(meaning, {}).setdefault(squash(tags[0]).removesuffix("mux"), place) != place
                ):
                    return
        tuning = [places for meaning, places in groups.items() if meaning.quantity in ("channel", "frequency")]
        if tuning and (len(tuning[0]) > 1 or not table.candidates("channel", "frequency")):
            _adopt(table, groups, list(tuning[0]))
            return


def _meaning(table: Table, place: int, rest: str, may_be_bare: bool) -> Meaning | None:
    if may_be_bare and squash(rest) in ("", "mhz"):
        values = table.glance(place)
        return Meaning("frequency", "mhz") if squash(rest) or (values > 100).any() else Meaning("channel")
    meaning = recognise(rest)
    return meaning if meaning and meaning.quantity in _BY_CHANNEL else None


def _adopt(table: Table, groups: dict[Meaning, dict[str, int]], tags: list[str]) -> None:
    for meaning, places in groups.items():
        if places.keys() != set(tags):
            raise table.doubt(
                list(places.values()),
                f"must give the {meaning.words} for each multiplex, or for none.",
                hunches=_in_pairs(table),
            )
    taken = {place for places in groups.values() for place in places.values()}
    tuned = [column for column in table.candidates("channel", "frequency") if not taken >= set(column.places)]
    if tuned:
        raise ask_about_several(table, sorted({*tuned[0].places, *next(iter(groups.values())).values()}))
    for place in range(min(taken) - 1, max(taken) + 2):
        if place in table.spare() and place not in taken and _fits_among(table, place, groups):
            raise table.doubt([place], 'may be one more multiplex. If so, head it as the others are, such as "Mux 9".')
    table.columns = [column for column in table.columns if taken.isdisjoint(column.places)]
    said = {column.meaning.quantity for column in table.columns if column.mapped}
    for meaning, places in groups.items():
        if meaning.quantity not in said:
            table.columns.append(Column(meaning, tuple(places[tag] for tag in tags), mapped=False, by_multiplex=True))


def _fits_among(table: Table, place: int, groups: dict[Meaning, dict[str, int]]) -> bool:
    """Whether a column holds channels, and stands between the multiplexes or is headed like one."""
    places, values = [each for group in groups.values() for each in group.values()], table.glance(place)
    given = values[np.isfinite(values) & (values != 0)]
    is_placed = min(places) < place < max(places) or says(table.headers[place], "ch|channel|mux|multiplex|local|hd")
    return is_placed and len(given) > 0 and bool(np.isin(given, range(13, 70)).all())


def _unstack_columns(table: Table) -> None:
    tuning = [c for c in table.candidates("channel") + table.candidates("frequency") if c.mapped or c.by_multiplex]
    tuning = [column for column in tuning if len(column.places) > 1]
    if not tuning:
        return
    places = tuning[0].places
    entries = [
        (row, slot)
        for row in range(len(table))
        for slot in [slot for slot, place in enumerate(places) if not _is_unused(table.cells[place][row])] or [0]
    ]
    table.repeat([row for row, _ in entries])
    if not table.candidates("multiplex") and all(_MULTIPLEX.search(table.headers[place]) for place in places):
        tags = [_MULTIPLEX.findall(table.headers[place])[0] for place in places]
        table.adopt("multiplex", table.derive("multiplex", [tags[slot] for _, slot in entries], *places))
    named = any(
        column.by_multiplex for column in table.columns if column.meaning.quantity not in ("channel", "frequency")
    )
    for i, column in enumerate(table.columns):
        is_polarised = any(polarisation(table.headers[place]) for place in column.places)
        in_step = column.by_multiplex or column.mapped or not (named or is_polarised)
        if in_step and len(column.places) == len(places) and column.meaning.quantity in _BY_CHANNEL:
            cells = [table.cells[column.places[slot]][row] for row, (_, slot) in enumerate(entries)]
            place = table.derive(str(table.reference(*column.places)), cells, *column.places)
            table.columns[i] = replace(column, places=(place,))


def _is_unused(cell: str) -> bool:
    return is_missing(cell) or cell.strip().lower() in _UNUSED


def _unstack_cells(table: Table) -> None:
    """A cell beside the channels that has as many values gives one to each."""
    tuning = table.candidates("channel") or table.candidates("frequency")
    if not tuning:
        return
    is_channel, cells = tuning[0].meaning.quantity == "channel", table.cells[tuning[0].place]
    parts = {cell: _channels(cell) if is_channel else _values(cell) for cell in set(cells)}
    if all(len(found) == 1 for found in parts.values()):
        return
    entries = [(row, slot, len(parts[cell])) for row, cell in enumerate(cells) for slot in range(len(parts[cell]))]
    table.repeat([row for row, _, _ in entries])
    for place in {place for c in table.columns if c.meaning.quantity in _BY_CHANNEL for place in c.places}:
        for row, (_, slot, slots) in enumerate(entries):
            cell = table.cells[place][row]
            if slots > 1 and len(found := parts[cell] if place == tuning[0].place else _values(cell)) == slots:
                table.cells[place][row] = found[slot]


def _channels(cell: str) -> list[str]:
    """ "23,29" is two channels, but "23,0" and "21,5" are numbers."""
    text = re.sub(r"(?i)\b(channel|ch|uhf|vhf|[cek])[ .]+(?=\d)", r"\1", tidy(cell))
    if len(cell) > 300 or re.fullmatch(r"\d+,(\d|0+)", text):
        return [cell]
    parts = [part for between in _BETWEEN.split(text) for part in re.split(r"[, ]+(?![ +-]|$)", between) if part]
    return (
        parts if len(parts) > 1 and all(re.fullmatch(r"[A-Za-z]*\d+[Aa]? ?[+-]?", part) for part in parts) else [cell]
    )


def _values(cell: str) -> list[str]:
    text = tidy(cell)
    parts = _BETWEEN.split(text)
    if len(parts) == 1 and not is_number(text):
        parts = text.split() if " " in text else text.split(",")
    return parts if len(cell) <= 300 and len(parts) > 1 and all(map(is_number, parts)) else [cell]


def ask_about_several(table: Table, places: list[int]) -> InputError:
    """Return the question about several columns that could each be the channel."""
    return table.ask(
        f"{table.title(*places)} could each be the channel. Name one, or all if a site sends on all of them; "
        "the power is then one column, or one for each channel in the same order.",
        table.mapping.choice("A site sends on all of them", {"channel": table.reference(*places)}),
        *({"channel": table.reference(place)} for place in places[:4]),
        hunches=_in_pairs(table),
    )


def _in_pairs(table: Table) -> Iterator[Columns]:
    """Whatever the multiplexes are called: as many columns of powers as of channels, in the same order."""
    places = range(len(table.own_headers()))
    powers = alike(table, "erp", places)
    channels = [place for place in places if says(table.headers[place], "ch|chan|channel") and place not in powers]
    if len(channels) == len(powers) > 1:
        kind = "eirp" if alike(table, "eirp", powers) else "erp"
        stated = {written_unit(table.headers[place], kind) for place in powers} - {""}
        for unit in sorted(stated) or ("kw", "w", "dbw"):
            yield {"channel": table.reference(*channels), f"{kind}_{unit}": table.reference(*powers)}
