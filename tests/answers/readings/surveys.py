"""Invented surveys of the invented region of `tests.plain`, with levels that are worked out apart from the check."""

import io

import numpy as np
import pandas as pd
import pyproj

import tvws
from tests.plain import STATIONS
from tvws.readers.files import InputFile

SENDERS = pd.read_csv(io.BytesIO(STATIONS))
GAIN_DBI = 9.15


def file(content, name="r.csv"):
    text = content if isinstance(content, str) else content.to_csv(index=False)
    return InputFile(name, text.encode())


def mhz(channel):
    return 306 + 8 * np.asarray(channel)


def survey(count, seed=1, senders=range(5), heights_m=(10,)):
    """Places all over the region, with the loss by P.1546 from a named station."""
    chance = np.random.default_rng(seed)
    sender = SENDERS.iloc[chance.choice(senders, count)].reset_index(drop=True)
    latitude, longitude = chance.uniform(49.8, 50.2, count), chance.uniform(10, 10.5, count)
    table = pd.DataFrame({"latitude": latitude, "longitude": longitude, "height_m": chance.choice(heights_m, count)})
    return table.assign(station=sender.name, channel=sender.channel, loss_db=loss_db(table, sender))


def loss_db(table, sender):
    ends = np.broadcast_arrays(table.longitude, table.latitude, sender.longitude, sender.latitude)
    distance_km = pyproj.Geod(ellps="WGS84").inv(*map(np.array, ends))[2] / 1000
    return tvws.p1546_loss_db(
        mhz(sender.channel), distance_km, sender.height_m, sender.effective_height_m, table.height_m
    )


def as_field(table):
    """P.1546's own conversion, for 1 kW e.r.p."""
    erp_kw = table.merge(SENDERS, "left", left_on=["station", "channel"], right_on=["name", "channel"]).erp_kw
    field = 139.3 - table.loss_db + 20 * np.log10(mhz(table.channel)) + 10 * np.log10(erp_kw)
    return table.drop(columns="loss_db").assign(field_dbuv_m=field)
