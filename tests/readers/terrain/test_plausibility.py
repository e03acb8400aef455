"""Grids that do not hold what they are taken for, each beside the true one."""

import numpy as np
import pytest

import tvws
from tests.propagation.landscapes import hills
from tests.readers.terrain.grids import cells, error_m, kinds, projected, read, setting, slope, tif, zipped
from tvws.answers.pipeline import layouts, radios
from tvws.core.errors import InputError
from tvws.core.geography import WGS84
from tvws.readers.files import InputFile, OnDisk
from tvws.readers.tables.mapping import Question
from tvws.readers.terrain.elevation import portable
from tvws.readers.terrain.repairs import against_stations

HEADER = "name,latitude,longitude,channel,erp_kw,height_m"
ONE = f"{HEADER}\nA,39.5,-104.5,25,1,150\n"
HILLS, TRANSFORM = hills(150)[:121, :121], cells()[1]


def study(grid, changes, stations=ONE):
    layout = {"kind": "region", "stations": "s.csv", "bounds": [-104.8, 39.2, -104.2, 39.8], "pixel_km": 10}
    layout |= {"guard_km": 0, "channel_plan": "us", "channels": [24, 25]}
    scenario = tvws.Scenario.from_dict({"layout": layout}, {"s.csv": InputFile("s.csv", stations.encode())})
    return scenario.replace(changes, {"g.tif": grid})


def loss_db(latitude, longitude):
    """P.1546 from the station at 539 MHz, with 6 dB of scatter."""
    latitude, longitude = np.broadcast_arrays(latitude, longitude)
    distance_km = WGS84.inv(0 * longitude - 104.5, 0 * latitude + 39.5, longitude, latitude)[2] / 1000
    return tvws.p1546_loss_db(539, np.maximum(distance_km, 0.3), 150) + np.random.default_rng(1).normal(
        0, 6, (121, 121)
    )


LOSS = cells(loss_db)[0]
POWER = 62.15 - LOSS
FIELD = POWER + 20 * np.log10(539) + 77.2


def with_signal(values, changes=None, stations=ONE, **options):
    keys = {f"signals.1.{key}": value for key, value in ({"file": "g.tif", "channel": 25} | (changes or {})).items()}
    return study(tif(values, TRANSFORM, **options), keys, stations)


def signal_grid(scenario):
    return radios.own_grids(scenario, layouts.region_inputs(scenario).stations)[0]


@pytest.mark.parametrize(
    "values, options, words, settings",
    [
        (LOSS, {}, "rises with the distance", {"holds": "loss"}),
        (-LOSS, {}, "look like dBm", {"holds": "loss"}),
        (POWER, {}, "look like dBm", {"holds": "received power"}),
        (POWER, {"edit": setting(units="dBm")}, "are in 'dBm'", {"holds": "received power"}),
        (FIELD, {"edit": setting(units="dB")}, "not in a unit of field strength", {"holds": "field strength"}),
        (FIELD + 100, {}, "more signal than its stations could", {"holds": "field strength", "offset_db": -100}),
        (POWER - 30, {"edit": setting(units="dBW")}, "dBW", {"holds": "received power", "offset_db": 30}),
        (LOSS - 50, {}, "rises with the distance", {"holds": "loss", "offset_db": 50}),
    ],
)
def test_a_signal_grid_that_is_no_field_is_asked_about_and_the_first_answer_reads_it(values, options, words, settings):
    scenario = with_signal(values, **options)
    with pytest.raises(Question, match=words) as asked:
        signal_grid(scenario)
    first = asked.value.choices[0]
    assert first.settings.keys() == {f"signals.1.{key}" for key in settings}
    assert first.settings["signals.1.holds"] == settings["holds"] and first.complete == (len(settings) == 1)
    assert f'holds = "{settings["holds"]}"' in str(asked.value)
    found, notes = signal_grid(with_signal(values, settings, **options)).field_dbuv(
        np.array([39.75]), np.array([-104.5])
    )
    assert found == pytest.approx(FIELD[30, 60], abs=0.01) and notes == ()


@pytest.mark.parametrize(
    "values, settings, words",
    [
        (FIELD + 25, {}, "more signal than"),
        (FIELD - 45, {}, "under free space, even beside"),
        (FIELD // 20, {}, "under free space, even beside"),  # classes of coverage
        (LOSS - 100, {}, "rises with the distance"),
        (LOSS, {"holds": "field strength"}, "rises with the distance"),
        (FIELD, {"holds": "loss"}, "read as path loss in dB, gives a signal that rises"),
    ],
)
def test_a_signal_grid_that_may_be_meant_is_solved_with_a_warning(values, settings, words):
    (note,) = (each for each in tvws.solve(with_signal(values, settings), "aci").remarks if words in str(each))
    assert note.severity == "warning" and "signals.1.offset_db" in str(note)


def test_true_signal_grids_draw_no_doubt():
    far = f"{HEADER}\nA,39.5,-102.5,25,1000,150\n"
    marked = np.where(FIELD > 50, FIELD.round(), 255)
    for scenario in (with_signal(FIELD), with_signal(marked, dtype="uint8"), with_signal(HILLS / 20, stations=far)):
        assert signal_grid(scenario).warnings == ()


def test_a_grid_of_loss_takes_the_pattern_of_its_one_station():
    header = ",".join(f"erp_kw_{bearing}" for bearing in range(0, 360, 10))
    erp_kw = ",".join(["1"] * 18 + ["0.01"] * 18)
    stations = f"name,latitude,longitude,channel,height_m,{header}\nA,39.5,-104.5,25,150,{erp_kw}\n"
    grid = signal_grid(with_signal(LOSS, {"holds": "loss"}, stations))
    found = grid.field_dbuv(np.array([39.5, 39.5]), np.array([-104.25, -104.75]))[0]
    assert found == pytest.approx([FIELD[60, 90], FIELD[60, 30] - 20], abs=0.01)
    with pytest.raises(InputError, match=r"its channel has 2\. Name the station"):
        signal_grid(with_signal(LOSS, {"holds": "loss"}, ONE + "B,39,-104,25,1,50\n"))


@pytest.mark.parametrize(
    "ground_m, held, expected",
    [
        (1280, 1280, None),
        (1280, 950, None),  # a summit that the grid shaves
        (1280, 1280 / 0.3048, "GroundInFeet"),
        (25, 25 / 0.3048, "GroundInFeet"),
        (150, 1500, "GroundDisagrees"),
        (1280, 180, "GroundDisagrees"),
    ],
)
def test_the_ground_is_held_against_the_stations(ground_m, held, expected):
    stations = f"{HEADER},ground_elevation_m\nA,39.5,-104.5,25,1,150,{ground_m}\n"
    scenario = study(tif(*cells(lambda *_: held)), {"terrain.elevation": "g.tif"}, stations)
    notes = against_stations(layouts.elevation_grid(scenario), layouts.region_inputs(scenario).stations.table)
    assert [(type(note).__name__, note.severity) for note in notes] == [(expected, "warning")] * bool(expected)


def test_a_stated_unit_holds_for_the_files_that_state_none():
    values, transform = cells()
    with pytest.raises(Question, match='elevation_unit = "ft"'):
        read(tif(values / 0.3048, transform))
    in_feet = read(tif(values / 0.3048, transform), unit="ft")
    assert error_m(in_feet) < 0.02
    assert read(InputFile("copy.tif", portable(in_feet)), unit="ft").digest == in_feet.digest
    assert kinds(read(tif(*projected("EPSG:2232", 1600), "EPSG:2232"), unit="m")) == set()


def shading(height_m, cell_m=800):
    """With the sun in the north-west, 45° up."""
    south, east = np.gradient(height_m, cell_m)
    return np.clip(255 * (0.7071 + 0.5 * (east + south)) / np.sqrt(1 + east**2 + south**2), 1, 255)


def test_pictures_and_impossible_slopes_are_told_from_low_ground():
    rough = np.random.default_rng(1).normal(2000, 200, HILLS.shape)
    for file in (
        tif(shading(HILLS), TRANSFORM, dtype="uint8"),
        tif(shading(rough, 300), TRANSFORM, dtype="int16"),
        tif(255 * (HILLS - HILLS.min()) / np.ptp(HILLS), TRANSFORM, dtype="uint8"),
    ):
        assert kinds(read(file, reach_km=60)) == {"LikeAPicture"} and kinds(read(file, unit="m")) == set()
    assert kinds(read(tif(HILLS / HILLS.max() * 200, TRANSFORM, dtype="uint8"))) == set()
    ridges = cells(lambda _, longitude: 2000 + 1500 * np.sin(150 * longitude))
    assert kinds(read(tif(*ridges))) == {"GroundTooSteep"} and "GroundTooSteep" not in kinds(
        read(tif(*ridges), unit="ft")
    )


def test_a_download_gives_its_heights_and_says_what_it_left_out(tmp_path):
    def layer(path, ground):
        return tif(*cells(ground), name=path.replace("*", "TDM1_DEM__30_N39W105"))

    others = [
        layer(f"AUXFILES/*_{kind}.tif", lambda *_: 7) for kind in ("AM2", "AMP", "COM", "COV", "HEM", "LSM", "WAM")
    ]
    files = [*others, layer("AUXFILES/*_NEW.tif", lambda *_: 3), layer("DEM/*_DEM.tif", slope)]
    for file in files:
        (tmp_path / file.name).parent.mkdir(exist_ok=True)
        (tmp_path / file.name).write_bytes(file.data)
    for source in (zipped("tile.zip", *files), OnDisk.find(tmp_path)):
        found = read(source)
        assert error_m(found) < 0.02 and kinds(found) == {"LayersLeftOut", "HeightsAboveEllipsoid"}
        assert found.notes[-1].files[1] == 8
        assert read(InputFile("copy.tif", portable(found))).notes == found.notes


def test_layers_that_disagree_are_never_chosen_between_in_silence():
    true, mask = tif(*cells(), name="b.tif"), tif(*cells(lambda *_: 1), name="a.tif")
    with pytest.raises(InputError, match=r"a\.tif and all\.zip/b\.tif cover the same ground and disagree"):
        read(zipped("all.zip", true, mask))
    canopy = tif(*cells(lambda *place: slope(*place) + 20), name="c.tif")
    for given in ([true, mask], [zipped("all.zip", true, canopy)]):
        found = read(*given)
        assert error_m(found) < 0.02 and kinds(found) == {"LayersDisagree"}
    assert kinds(read(zipped("all.zip", true, tif(*cells(), name="copy.tif")))) == set()


def test_heights_above_the_ellipsoid_get_a_note():
    tagged = tif(*cells(), edit=lambda file: file.update_tags(VERTICAL_DATUM="WGS84 ellipsoid"))
    for file in (tif(*cells(), "EPSG:4979"), tagged, tif(*cells(), name="TDM1_EDEM_10_N39W105_EDEM_W84.tif")):
        assert kinds(read(file)) == {"HeightsAboveEllipsoid"}
    assert kinds(read(tif(*cells(), name="TDM1_EDEM_10_N39W105_EDEM_EGM.tif"))) == set()
    baltic = tif(*cells(lambda *_: 25, 20, 56.25, columns=361))
    assert kinds(read(baltic, bounds=(20.6, 55.6, 22.4, 55.9))) == {"SeaAboveZero"}


def test_the_field_cases(root):
    def scenario(folder, name):
        return tvws.Scenario.load(root / "tests/readers/field" / folder / f"{name}.toml")

    def warnings(solution):
        return [type(note).__name__ for note in solution.remarks if note.severity == "warning"]

    feet, loss = "elevation-in-unstated-feet", "signal-grid-of-path-loss"
    assert warnings(tvws.solve(scenario(feet, "given"))) == ["GroundInFeet"]
    with pytest.raises(Question, match="rises with the distance") as asked:
        tvws.solve(scenario(loss, "given"))
    for folder, answer in ((feet, {"terrain.elevation_unit": "ft"}), (loss, dict(asked.value.choices[0].settings))):
        mended, clean = tvws.solve(scenario(folder, "given").replace(answer)), tvws.solve(scenario(folder, "clean"))
        assert warnings(mended) == warnings(clean) == []
        # Both files hold whole numbers, whose rounding may tip a pixel at the edge of coverage.
        both = mended.protection.merge(clean.protection, on=["pixel", "channel"])
        assert len(both) >= max(len(mended.protection), len(clean.protection)) - 1
        assert both.signal_dbm_x.to_numpy() == pytest.approx(both.signal_dbm_y.to_numpy(), abs=1)
