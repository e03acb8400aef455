"""Read each station's channel, from its number or its frequency.

A channel's number means nothing without a channel plan: channel 30 is 546 MHz in Europe and 569 MHz in the United
States. So the cells are first read as they stand, into a `Tuning`, and then interpreted under the plan that the
scenario states or that fits them.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from tvws.base.notes.stations import ForeignPlan, PlanChosen
from tvws.base.units import Bools, Floats
from tvws.base.world.geography import Area
from tvws.base.world.plans import PLANS, ChannelPlan, channel_label, plan_of_place
from tvws.inputs.stations.multiplexes import ask_about_several
from tvws.inputs.tables.columns import Column
from tvws.inputs.tables.headers import FREQUENCY_UNITS, says
from tvws.inputs.tables.hunches import ask_for
from tvws.inputs.tables.mapping import TO_FILL_IN
from tvws.inputs.tables.numerals import is_missing, parse_number, tidy
from tvws.inputs.tables.questions import Choice, Question
from tvws.inputs.tables.table import Faults, Table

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
