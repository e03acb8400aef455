"""One station list, written in random mixtures of shapes, comes back as it was or is refused: never as another."""

import csv
import io
import random

import numpy as np
import pyproj
import pytest

from tvws.core.errors import InputError
from tvws.readers.tables.mapping import Question

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BEARINGS = range(0, 360, 60)
TO_GRID = {code: pyproj.Transformer.from_crs(4326, code, always_xy=True) for code in (27700, 32630, 32631, 4230)}


def invent(rng):
    """Sites with whole seconds, one or two channels each, and one pattern for all or none."""
    fields = [1, *(rng.choice([0.1, 0.25, 0.5, 0.8]) for _ in BEARINGS[1:])] if rng.random() < 0.3 else None
    return [
        {
            "name": f"Site {'ABCDEFGHIJKL'[n]}",
            "latitude": rng.randrange(51 * 3600, 53 * 3600) / 3600,
            "longitude": -rng.randrange(1 * 3600 + 1, 3 * 3600) / 3600,
            "channels": sorted(rng.sample(range(21, 49), rng.choice([1, 1, 2]))),
            "erp_w": rng.choice([20, 250, 1500, 10_000, 200_000]),
            "height_m": rng.randrange(15, 300),
            "fields": fields,
        }
        for n in range(rng.randrange(4, 12))
    ]


def parts(angle):
    seconds = round(abs(angle) * 3600)
    return [seconds // 3600, seconds // 60 % 60, seconds % 60]


def places(rng):
    """Each writer gives headers, a function from a site to its cells, and the scenario's lines."""

    def both(write):
        return lambda s: [*write(s["latitude"], "N"), *write(s["longitude"], "W")]

    def grid(code, scale=1.0):
        return lambda s: [round(v * scale, 2) for v in TO_GRID[code].transform(s["longitude"], s["latitude"])]

    def zoned(site):
        zone = rng.choice([30, 31])
        return [f"{zone}U", *grid(32600 + zone)(site)]

    def on_datum(site):
        if rng.random() < 0.5:
            return [site["longitude"], site["latitude"], "WGS84"]
        return [*TO_GRID[4230].transform(site["longitude"], site["latitude"]), "ED50"]

    return [
        (["Latitude", "Longitude"], both(lambda a, h: [a]), {}),
        (["lat", "lon"], both(lambda a, h: [a % 360]), {}),
        (["lat", "lon"], both(lambda a, h: [abs(a)]), {}),
        (["lon", "lat"], both(lambda a, h: [a]), {}),
        (["Lat", "", "Long", ""], both(lambda a, h: [abs(a), h]), {}),
        (["Lat", "Min", "Sec", "Dir", "Long", "Min", "Sec", "Dir"], both(lambda a, h: [*parts(a), h]), {}),
        (["Lat", "p", "q", "r", "Long", "s1", "t", "u"], both(lambda a, h: [*parts(a), h]), {}),
        (["Lat", "Long"], both(lambda a, h: ["{}:{:02}:{:02} {}".format(*parts(a), h)]), {}),
        (["Lat", "Long"], both(lambda a, h: ["{}{:02}{:02}{}".format(*parts(a), h)]), {}),
        (["Coordinates"], lambda s: [f"{s['latitude']:.6f}, {s['longitude']:.6f}"], {}),
        (["Easting", "Northing"], grid(27700), {"crs": 27700}),
        (["X (ft)", "Y (ft)"], grid(27700, 1 / 0.3048), {"crs": 27700}),
        (["Zone", "Easting", "Northing"], zoned, {"crs": 32630}),
        (["Longitude", "Latitude", "Datum"], on_datum, {}),
    ]


def channels(rng):
    """The last item says whether a row holds all of a site's channels."""
    return [
        (["Channel"], lambda s: s["channels"], {}, False),
        (["Freq (MHz)"], lambda s: [306 + 8 * s["channels"][0]], {}, False),
        (["Channel", "Digital"], lambda s: [rng.randrange(5, 13), *s["channels"]], {}, False),
        (["Virtual channel", "RF"], lambda s: [rng.randrange(5, 13), *s["channels"]], {}, False),
        (["Channels"], lambda s: [rng.choice([", ", "/", " ", ";"]).join(map(str, s["channels"]))], {}, True),
        (["Mux 1", "Mux 2"], lambda s: [*s["channels"], rng.choice(["", "-"])][:2], {}, True),
    ]


def powers(rng):
    def dbw(site):
        return round(10 * np.log10(site["erp_w"]), 4)

    return [
        (["ERP (kW)"], lambda s: [s["erp_w"] / 1000], {}),
        (["ERP (dBk)"], lambda s: [round(dbw(s) - 30, 4)], {}),
        (["ERP (dBk)"], lambda s: [round(dbw(s) - 30, 4)], {"erp_dbw": "ERP (dBk)"}),
        (["EIRP dBm"], lambda s: [round(dbw(s) + 32.15, 4)], {}),
        (["ERP", "Unit"], lambda s: rng.choice([[s["erp_w"], "W"], [dbw(s), "dBW"]]), {}),
        (["ERP H (W)", "ERP V (W)"], lambda s: rng.sample([s["erp_w"], rng.choice(["", 0, 10])], 2), {}),
    ]


def heights(rng):
    def by_datum(site):
        ground = rng.randrange(5, 500)
        return rng.choice([[site["height_m"], "AGL", ground], [site["height_m"] + ground, "AMSL", ground]])

    return [
        (["Antenna height (m)"], lambda s: [s["height_m"]], {}),
        (["Height (ft)"], lambda s: [round(s["height_m"] / 0.3048, 4)], {}),
        (
            ["Height", "Units"],
            lambda s: rng.choice([[s["height_m"], "m"], [round(s["height_m"] / 0.3048, 4), "ft"]]),
            {},
        ),
        (["Height (m)", "HAAT (m)"], lambda s: [s["height_m"], rng.choice([-999, 0, "", s["height_m"], -9999])], {}),
        (["Height (m)", "Height type", "Site elevation (m)"], by_datum, {}),
        (["Height (m)", "Height type"], lambda s: by_datum(s)[:2], {}),
    ]


def patterns(rng):
    def turned(site):
        steps = rng.randrange(len(BEARINGS))
        return [*np.roll(site["fields"], -steps).tolist(), 60 * steps]

    return [
        (list(BEARINGS), lambda s: s["fields"], {}),
        ([f"Attn {b}" for b in BEARINGS], lambda s: [round(-20 * float(np.log10(f)), 4) for f in s["fields"]], {}),
        ([*BEARINGS, "Rotation"], turned, {}),
    ]


def write(rng, sites):
    *tuning, whole_site = rng.choice(channels(rng))
    groups = [
        (["Site name"], lambda s: [s["name"]], {}),
        tuning,
        *(rng.choice(k(rng)) for k in (places, powers, heights)),
    ]
    groups += [rng.choice(patterns(rng))] if sites[0]["fields"] else []
    groups += rng.sample([(["Owner"], lambda s: ["N"], {}), (["Sector"], lambda s: [rng.randrange(50)], {})], 1)
    rows = sites if whole_site else [site | {"channels": [each]} for site in sites for each in site["channels"]]
    if rng.random() < 0.3:
        groups.append((["Status"], lambda s: [s.get("status", "Licensed")], {}))
        rows = [*rows, rows[0] | {"name": "Gone", "channels": [55], "status": rng.choice(["Cancelled", "Planned"])}]
    rng.shuffle(groups)
    separator, mark = rng.choice([",.", ";,", "\t."])
    writer = csv.writer(stream := io.StringIO(), delimiter=separator)
    writer.writerow(header for headers, _, _ in groups for header in headers)
    for row in rows:
        cells = [cell for _, cells_of, _ in groups for cell in cells_of(row)]
        writer.writerow(str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in cells)
    return stream.getvalue(), {key: value for _, _, lines in groups for key, value in lines.items()}


def is_the_list(result, sites):
    expected = [(site, channel) for site in sites for channel in site["channels"]]
    table = result.table
    if list(zip(table.name, table.channel, strict=True)) != [(site["name"], str(each)) for site, each in expected]:
        return False
    numbers = [
        [s["latitude"], s["longitude"], s["height_m"], s["height_m"], 10 * np.log10(s["erp_w"]) + 2.15]
        for s, _ in expected
    ]
    found = table[["latitude", "longitude", "height_m", "effective_height_m", "eirp_dbw"]].to_numpy()
    fields = sites[0]["fields"]
    if (result.pattern_db is None) != (fields is None):
        return False
    same_pattern = fields is None or np.allclose(result.pattern_db[:, ::60], 20 * np.log10(fields), atol=1e-3)
    return same_pattern and np.allclose(found, numbers, rtol=0, atol=1e-4)


def outcomes(stations, text, columns, depth=0):
    """Every list that some run of answers leads to."""
    try:
        yield stations(text, **columns)
    except Question as question:
        for choice in question.choices if depth < 6 else ():
            answer = {key.removeprefix("layout.station_columns."): value for key, value in choice.settings.items()}
            if choice.complete and not any("." in key for key in answer):
                lines = {key: value for key, value in (columns | answer).items() if value is not None}
                yield from outcomes(stations, text, lines, depth + 1)
    except InputError:
        pass


def test_a_mixture_of_shapes_is_the_list_or_a_refusal(stations, seeds=range(60)):
    read = 0
    for seed in seeds:
        sites = invent(rng := random.Random(seed))
        text, columns = write(rng, sites)
        try:
            result = stations(text, **columns)
        except InputError as error:
            lacks_ground = "Height type" in text and "Site elevation" not in text
            settled = lacks_ground or any(is_the_list(each, sites) for each in outcomes(stations, text, columns))
            assert settled, f"seed {seed}: no answer settles\n{error}\n{text}"
        else:
            assert is_the_list(result, sites), f"seed {seed}\n{text}\n{result.table.to_string()}"
            read += 1
    assert read > len(seeds) / 4  # refusing everything is no way to pass
