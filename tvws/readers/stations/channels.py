"""Reads each station's channel from its number or its frequency, also from lists with several channels in a row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tvws.core.broadcasting import PLANS, ChannelPlan, channel_label, plan_of_place
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.notes.stations import ForeignPlan, PlanChosen
from tvws.core.units import Bools, Floats
from tvws.readers.tables.advice import alike, ask_for
from tvws.readers.tables.cells import is_missing, is_number, parse_number, tidy
from tvws.readers.tables.headers import FREQUENCY_UNITS, Meaning, polarisation, recognise, says, squash, written_unit
from tvws.readers.tables.mapping import TO_FILL_IN, Choice, Columns, Question
from tvws.readers.tables.table import Column, Faults, Table

# ----------------------------------------------------------------------------------------------------------------------
# Turn a list with a row for each site into one with a row for each channel.
#
# A site sends several multiplexes. Lists give them in columns of their own ("PSB1 Ch", "PSB1 ERP", "PSB2 Ch", ...) or
# together in one cell ("23, 26, 29"). Each channel becomes a row, with its own power where the list gives one.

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
                candidates=_in_pairs(table),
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
        candidates=_in_pairs(table),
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


# ----------------------------------------------------------------------------------------------------------------------
# Read each station's channel, from its number or its frequency.
#
# A channel's number means nothing without a channel plan: channel 30 is 546 MHz in Europe and 569 MHz in the United
# States. So the cells are first read as they stand, into a `Tuning`, and then interpreted under the plan that the
# scenario states or that fits them.

_MHZ = {"mhz": 1.0, "khz": 1e-3, "hz": 1e-6, "ghz": 1e3}
_TV_BANDS_MHZ = (30, 3000)
_CARRIER_OFFSET_MHZ = 0.51  # DVB-T allows up to three steps of 1/6 MHz
_VISION_CARRIER_MHZ = 1.25  # above the lower edge of an analogue channel
_CHANNEL = re.compile(r"(?:CHANNEL|CH|UHF|VHF|[CEK])?[ .]{0,2}([0-9]{1,3}A?) ?[+-]?")  # + and - mark carrier offsets
_WIDEST_CHANNEL_MHZ = 8.5
_RANGE = re.compile(r"(?i)(\d[\d.,]*?) ?(?:[kmg]?hz)? ?(?:-|~|\.{2,3}|to|bis|à|a) ?(\d[\d.,]*) ?((?:[kmg]?hz)?)")
_IN_BRACKETS = re.compile(r"(?i)(?<=[\dz]) ?\((?:(?:ch|channel|[cek])[ .]*\d\d?|[\d.,-]+ ?mhz)\)$")
_ON_AIR = (
    "digital|dtv|dtt|tnt|tdt|dvb|atsc|rf|real|actual|physical|air|new|post|current|final|repack"
    "|ch|chan|channels?|kanal|canal|transmit|tx|ota|broadcast|uhf|output"
)
_NOT_ON_AIR = (
    "virtual|psip|lcn|display|major|minor|logical|analog|analogue|ntsc|old|pre|previous|former|input|in|rx|parent"
    "|primary|offset|width|bandwidth|bw|mhz|spacing|count|of|subchannels?|sub|cable|satellite|id|version|db|num|total|temp|code|power|kw|w|height|m|ft|gain|date|year"
)


@dataclass(frozen=True)
class Channels:
    """Each row's channel under one plan, with the reasons why some rows have none."""

    labels: np.ndarray  # the plan's; empty where a row has none
    outside: Faults  # rows that are readable, but not in the plan
    faults: Faults


@dataclass(frozen=True)
class Tuning:
    """The channel and frequency cells, before a plan gives them meaning."""

    table: Table
    channel: Column | None
    frequency: Column | None
    frequency_mhz: Floats

    def in_plan(self, plan: ChannelPlan) -> Channels:
        """Return each row's channel: its number, checked against its frequency, or else that of its frequency."""
        by_frequency = self._by_frequency(plan) if self.frequency else Channels(np.full(len(self.table), ""), {}, {})
        if self.channel is None:
            return by_frequency
        cells, place = self.table.cells[self.channel.place], self.channel.place
        parsed = {cell: _label(cell, plan) for cell in set(cells)}
        written = np.array([parsed[cell] or "" for cell in cells])
        unread = np.array([parsed[cell] is None for cell in cells])
        centre_mhz = _centres_mhz(plan, written)
        known, absent = ~np.isnan(centre_mhz), (written == "") & ~unread & bool(self.frequency)
        clash = np.abs(centre_mhz - self.frequency_mhz) > plan.width_mhz / 2 + 1e-6
        clash |= ~known & (written != "") & (by_frequency.labels != "")
        faults = self.table.blame((written == "") & ~absent, place, "which is not a channel")
        faults |= self.table.blame(clash, place, f"which does not match the row's frequency in the {plan.name} plan")
        outside = self.table.blame(~known & (written != "") & ~clash, place, f"which is not in the {plan.name} plan")
        return Channels(
            np.where(absent, by_frequency.labels, np.where(known & ~clash, written, "")),
            outside | {row: why for row, why in by_frequency.outside.items() if absent[row]},
            faults | {row: why for row, why in by_frequency.faults.items() if absent[row]},
        )

    def fitting_plan(self, area: Area, near: Bools) -> ChannelPlan:
        """Return the one plan that fits the rows in `near`, or ask. Without frequencies, it must also be that of the
        place.
        """
        rows = near if near.any() else np.ones_like(near)
        shares = {name: (self.in_plan(plan).labels[rows] != "").mean() for name, plan in PLANS.items()}
        fits = [PLANS[name] for name, share in shares.items() if share > 0.5 or share == max(shares.values())]
        local = [plan for plan in fits if plan is plan_of_place(*area.centre)]
        by_frequency = [plan for plan in fits if self.frequency and (self._by_frequency(plan).labels[rows] != "").all()]
        for plans in (local, by_frequency):
            if len({_centres_mhz(plan, self.in_plan(plan).labels[rows]).tobytes() for plan in plans}) == 1:
                self.table.note(PlanChosen, plans[0].name)
                return plans[0]
        raise Question(
            f"layout.channel_plan is needed, since no one plan fits both the channels in {self.table.name} and the "
            "region. It may also be a plan of your own.",
            [_plan_choice(plan, self.in_plan(plan).labels) for plan in sorted(fits, key=lambda p: -shares[p.name])],
            self.table.excerpt([column.place for column in (self.channel, self.frequency) if column]),
        )

    def foreign(self, plan: ChannelPlan, area: Area, labels: np.ndarray) -> ForeignPlan | None:
        """Return a warning if the region's usual plan puts these channels on other frequencies, and the file gives
        none.
        """
        usual = plan_of_place(*area.centre)
        if usual is None or plan.name not in PLANS or np.isfinite(self.frequency_mhz).any():
            return None
        differ = np.abs(_centres_mhz(usual, labels) - _centres_mhz(plan, labels)) > 0
        return ForeignPlan(plan.name, usual.name) if differ.any() else None

    def _by_frequency(self, plan: ChannelPlan) -> Channels:
        assert self.frequency
        centres_mhz, place = np.array(plan.centres_mhz), self.frequency.place
        nearest = np.searchsorted((centres_mhz[1:] + centres_mhz[:-1]) / 2, self.frequency_mhz)
        offset_mhz = self.frequency_mhz - centres_mhz[nearest]
        width_mhz = plan.widths_mhz[nearest]
        on_channel = np.abs(offset_mhz) <= np.minimum(_CARRIER_OFFSET_MHZ, width_mhz / 4)
        on_channel |= np.abs(offset_mhz + width_mhz / 2 - _VISION_CARRIER_MHZ) < 0.05
        outside = np.abs(offset_mhz) > width_mhz / 2
        outside |= ~on_channel & np.isin(plan.labels, plan.band_iii)[nearest]
        return Channels(
            np.where(on_channel, np.array(plan.labels)[nearest], ""),
            self.table.blame(outside, place, f"which is not in the {plan.name} plan"),
            self.table.blame(~on_channel & ~outside, place, f"which is not a channel's centre in the {plan.name} plan"),
        )


def read_tuning(table: Table) -> Tuning:
    """Find and read a table's columns of channels and frequencies, or ask which they are."""
    channels, frequencies = table.candidates("channel"), table.candidates("frequency")
    if not (channels or frequencies):
        headers = {place: table.headers[place] for place in table.spare()}
        places = [
            place for place, header in headers.items() if says(header, "ch|channel") and not says(header, _NOT_ON_AIR)
        ]
        if len(places) > 1:
            raise ask_about_several(table, places)
        if places:
            problem = f"no column was recognised as the channel, but {table.title(*places)} may be the one on the air."
            raise table.ask(problem, {"channel": table.reference(*places)}, {"channel": TO_FILL_IN})
        raise ask_for(table, "the channel or frequency", ["channel"], ["frequency_mhz"])
    if channels and len(table.likeliest(channels[0]).places) > 1:
        raise ask_about_several(table, list(channels[0].places))
    # A column that the scenario names is not overruled by one that it does not.
    mapped = {column.meaning.quantity for column in channels + frequencies if column.mapped} or {"channel", "frequency"}
    channel, frequency = (table.find(name) if name in mapped else None for name in ("channel", "frequency"))
    frequency_mhz = _frequency_mhz(table, frequency) if frequency else np.full(len(table), np.nan)
    if channel and not channel.mapped and np.isnan(frequency_mhz).all():
        _check_other_channels(table, channel)
    return Tuning(table, channel, frequency, frequency_mhz)


def _check_other_channels(table: Table, column: Column) -> None:
    """The number that viewers dial is often not the one on the air, which then has a column of its own."""
    read = table.glance(column.place)
    for place in table.spare():
        header = table.headers[place]
        is_named = says(header, _ON_AIR)
        # Numbers that are mostly VHF, beside a column of UHF ones, are how virtual channels look.
        if says(header, _NOT_ON_AIR) or not (is_named or (place == column.place + 1 and (read < 14).mean() > 0.5)):
            continue
        cells = [re.findall(r"[\d.]+", cell) for cell in table.cells[place]]
        given = {float(number) if number.isdecimal() else -1 for numbers in cells for number in numbers} - {0}
        differs = any(
            numbers and numbers != [f"{value:.0f}"] and numbers != ["0"]
            for numbers, value in zip(cells, read, strict=True)
        )
        if given and given <= set(range(2 if is_named else 14, 84)) and differs:
            raise table.ask(
                f"{table.title(place)} may hold the channel on the air, in place of {table.title(column.place)} or "
                "besides.",
                *({"channel": table.reference(each)} for each in (place, column.place)),
                table.mapping.choice("A site sends on both", {"channel": table.reference(column.place, place)}),
            )


def _plan_choice(plan: ChannelPlan, labels: np.ndarray) -> Choice:
    label = f"The {plan.name} plan: channels {plan.summary()}, {plan.width_mhz:g} MHz wide"
    return Choice(
        label,
        {"layout.channel_plan": plan.name},
        outcome=f"has {(labels != '').sum():,} of the {len(labels):,} stations' channels",
    )


def _centres_mhz(plan: ChannelPlan, labels: np.ndarray) -> Floats:
    centres_mhz = dict(zip(plan.labels, plan.centres_mhz, strict=True))
    return np.array([centres_mhz.get(label, np.nan) for label in labels.tolist()])


def _label(cell: str, plan: ChannelPlan) -> str | None:
    """Empty for an empty cell, and None for one that holds no channel."""
    text = channel_label(_IN_BRACKETS.sub("", tidy(cell)))
    if text in plan.labels:
        return text
    if is_missing(cell):
        return ""
    value, unit = parse_number(cell, "," if "," in cell else ".")
    match = _CHANNEL.fullmatch(str(int(value)) if value > 0 and value.is_integer() and not unit else text)
    return channel_label(match[1]) if match and not re.fullmatch("0+|99+", match[1]) else None


def _frequency_mhz(table: Table, column: Column) -> Floats:
    """Return each row's frequency, or the middle of a channel that is given by its edges, as in 542-550.

    Where no unit is given, at most one puts the column in the TV bands.
    """
    edges = {cell: _edges(cell) for cell in set(table.cells[column.place])}
    (values, units), (upper, _) = (
        replace(
            table, cells=table.cells | {column.place: [edges[cell][side] for cell in table.cells[column.place]]}
        ).numbers(column.place, FREQUENCY_UNITS)
        for side in (0, 1)
    )
    width, values = np.abs(upper - values), (values + upper) / 2
    values = np.where((values > 0) & (values < 1e15) & ~np.isin(values, (999, 9999, 99999)), values, np.nan)
    low_mhz, high_mhz = _TV_BANDS_MHZ
    unit = column.meaning.unit or max(
        _MHZ, key=lambda unit: ((values * _MHZ[unit] >= low_mhz) & (values * _MHZ[unit] <= high_mhz)).sum()
    )
    table.understood[f"frequency_{unit}"] = table.understood.pop(column.meaning.key)
    to_mhz = np.array([_MHZ[written or unit] for written in units.tolist()])
    return np.where(width * to_mhz <= _WIDEST_CHANNEL_MHZ, values * to_mhz, np.nan)


def _edges(cell: str) -> tuple[str, str]:
    """Return both ends of a range, each with its unit, or else the cell twice. A channel in brackets is dropped."""
    text = _IN_BRACKETS.sub("", tidy(cell[:100]))
    match = _RANGE.fullmatch(text)
    return (f"{match[1]} {match[3]}", f"{match[2]} {match[3]}") if match else (text, text)
