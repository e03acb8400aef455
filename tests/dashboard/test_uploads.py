import pytest

from dashboard import keeping
from dashboard.keeping import Keeper, Kept
from tvws.answers.editing import uploads
from tvws.answers.editing.presets import preset
from tvws.core.errors import InputError
from tvws.readers.files import InputFile

STATIONS = b"name,latitude,longitude,channel,erp_kw,height_m\nA,39,-99,21,5,100\n"
KANSAS = [-99.2, 38.8, -98.8, 39.2]


def region(stations=STATIONS, start="sample"):
    return uploads.with_files(preset(start), {"stations": InputFile("list.csv", stations)}, KANSAS)


def cookies(kept):
    return {f"tvws_{kept.tab}": kept.secret}


def test_a_tab_is_found_only_with_its_own_secret():
    keeper, mine, theirs = Keeper(), Kept("mine", lambda: True), Kept("theirs", lambda: True)
    keeper.keep(mine)
    assert keeper.find(mine.tab, cookies(mine)) is mine
    for shown in ({}, cookies(theirs), {f"tvws_{mine.tab}": theirs.secret}, {f"tvws_{mine.tab}": "é"}):
        assert keeper.find(mine.tab, shown) is None


def test_tabs_that_have_gone_lose_their_files_with_time_or_for_room():
    size = keeping.MOST_BYTES // 2
    keeper, staying = Keeper(), Kept("open", lambda: True, 3 * size, seen_s=0)
    tabs = [staying, *(Kept(str(seen_s), lambda: False, size, seen_s=seen_s) for seen_s in (1, 2, 3))]
    for kept in tabs:
        keeper.keep(kept)
    for now_s, left in ((10, ["open", "2", "3"]), (keeping.KEPT_S + 2.5, ["open", "3"])):
        keeper.sweep(now_s)
        assert [kept.value for kept in tabs if keeper.find(kept.tab, cookies(kept))] == left


def test_two_files_of_one_name_stay_apart():
    scenario = uploads.with_files(region(), {"population": InputFile("list.csv", b"people")})
    assert [scenario.file(name).data for name in scenario.file_names.values()] == [STATIONS, b"people"]


def test_the_same_file_again_keeps_the_answers_about_its_columns():
    answered = region().replace({"layout.station_columns.erp_w": "erp_kw"})
    assert uploads.with_files(answered, {"stations": InputFile("list.csv", STATIONS)}) == answered


def test_own_stations_do_not_stand_on_the_invented_ground():
    assert preset("terrain").terrain and region(start="terrain").terrain is None


def test_grids_of_one_name_or_target_replace_each_other():
    scenario = region()
    for name, data in (("a.tif", b"1"), ("b.tif", b"2"), ("a.tif", b"3")):
        scenario = uploads.with_elevation(scenario, [InputFile(name, data)])
        scenario = uploads.with_signal(scenario, {"channel": "21"}, InputFile("field.tif", data))
    assert [source.data for source in scenario.elevation] == [b"2", b"3"]
    assert [scenario.file(signal.file).data for signal in scenario.signals] == [b"3"]


def test_a_scenario_opens_with_a_zip_among_its_files():
    toml = region().to_toml().replace("list.csv", "list.zip").encode()
    study = uploads.open_study([InputFile("list.zip", b"PK"), InputFile("s.toml", toml)], {})
    assert (study.scenario.layout.stations, study.result) == ("list.zip", None)


@pytest.mark.parametrize("names", [["a.csv", "b.csv"], ["a.dbf"]])
def test_files_that_are_not_one_are_refused(names):
    with pytest.raises(InputError, match="all the parts of one shapefile"):
        uploads.one_file([InputFile(name, b"x") for name in names])


def test_an_answer_that_must_be_typed(app):
    user = app(page="scenario")
    grid = b"name,easting,northing,channel,erp_kw,height_m\nA,500000,4316777,21,5,100\n"
    user.session.adopt(lambda: region(grid))
    assert user.go("scenario", "Your files").test.button("fix_0").disabled
    user.set("text_input", "Coordinate system (EPSG code)", "32614").click("Use this")
    assert user.scenario.layout.station_columns == {"crs": 32614} and "1 used" in user.text


def test_an_opened_scenario_keeps_its_receivers_and_is_warned(app):
    user = app(page="scenario")
    user.session.adopt(region)
    assert "goes with ATSC, not DVB-T" in user.go("scenario", "Your files").text
    assert user.scenario.receiver.noise_dbm == -90.5
    assert user.set("selectbox", "TV receivers", "atsc").scenario.receiver.noise_dbm == -99
