import tomllib

import pandas as pd
import pytest

from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.population import POPULATION_KEYS, read_population
from tvws.readers.protection_ratios import read_ratios
from tvws.readers.stations.station_list import STATION_KEYS, read_stations


def read(path, **more_columns):
    layout = tomllib.loads(path.read_text())["layout"]
    area = Area.from_bounds(layout["bounds"])
    stations, towns = (InputFile.read(path.parent / layout[key]) for key in ("stations", "population"))
    return (
        read_stations(stations, layout.get("station_columns", {}) | more_columns, area, None, False),
        read_population(towns, layout.get("population_columns", {}), area, 1),
    )


def test_colorado(shared):
    stations, population = read(shared / "data/colorado.toml")
    raw = pd.read_csv(shared / "data/us_tv_stations_2014.csv")
    assert stations.rows.row.tolist() == list(range(2, 8030))
    inside = raw.latitude.between(37, 41) & raw.longitude.between(-109.05, -102.05)
    assert set(stations.rows.status[inside]) <= {"used", "duplicate"}
    used = raw.loc[stations.table.row - 2]
    assert 10 ** ((stations.table.eirp_dbw.to_numpy() - 2.15) / 10) == pytest.approx(used.erp_watts.to_numpy())
    assert any(f"for {(used.haat_meters == 0).sum():,} of" in note for note in stations.notes)
    assert (len(population.people), population.people.sum()) == (1447, 5_773_714)


def test_the_workbook_asks_for_the_unit_and_then_for_the_sign(shared):
    path = shared / "data/colorado_workbook_unmapped.toml"
    with pytest.raises(InputError, match=r'(?s)"erp" has no unit.*erp_kw = "erp"'):
        read(path)
    with pytest.raises(
        InputError, match=r'(?s)no row lies near.*as west longitudes.*longitude_west = "lon"  # reads 2,'
    ):
        read(path, erp_kw="erp")
    station = read(shared / "data/colorado_workbook.toml")[0].table.set_index("name").loc["KDVR"]
    # Its row has 394342, 1051414 and 1000 kW.
    assert (station.latitude, station.longitude, station.eirp_dbw) == pytest.approx((39.728333, -105.237222, 62.15))


def test_lithuania(shared):
    with pytest.raises(InputError, match=r'(?s)"ERP_0" \.\.\. "ERP_350" have no unit.*erp_dbw = "ERP_\*"'):
        read(shared / "data/lithuania_unmapped.toml")
    stations, population = read(shared / "data/lithuania.toml")
    raw = pd.read_csv(shared / "data/lt_dvbt_transmitters.csv", sep=";", decimal=",")
    erp_dbw = stations.pattern_db[:, ::10] + stations.table.eirp_dbw.to_numpy()[:, None] - 2.15
    assert erp_dbw == pytest.approx(raw.filter(like="ERP_").to_numpy())
    assert (len(population.people), population.people.sum()) == (24, 1_957_029)


def test_the_example_region(root):
    stations, population = read(root / "examples/region.toml")
    assert (len(stations.table), len(population.people), population.outside) == (12, 25, 0)
    assert read_ratios(InputFile.read(root / "examples/protection_ratios.csv"))[9] == -44


def test_the_docs_name_every_mapping_key(root):
    text = "".join((root / "docs" / page).read_text("utf-8") for page in ("columns.md", "file-types.md"))
    assert [key for key in (*STATION_KEYS, *POPULATION_KEYS) if f"`{key}`" not in text] == []
