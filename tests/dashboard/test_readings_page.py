"""Field measurements in the dashboard, and the calibration that is fitted to them."""

import pytest

import tvws
from tvws.answers.editing import uploads
from tvws.answers.editing.measurements import Measurements, archive_with, caution_for_sweep, example, without_stale_fit
from tvws.answers.editing.presets import preset
from tvws.core.errors import InputError
from tvws.readers.files import InputFile

FIT = {"calibration.tv_offset_db": -3.3, "calibration.tv_error_db": 7.3}
OWN = {"stations": InputFile("mine.csv", b"name,latitude,longitude,channel,erp_kw,height_m\nA,39,-99,21,5,100\n")}
KANSAS = [-99.2, 38.8, -98.8, 39.2]


def fit_of(scenario):
    return {key: scenario.get(key) for key in FIT}


def test_the_examples_fit_leaves_no_mean_error_and_does_not_stay_on_own_stations(app):
    user = app(page="readings").click("Open the example with measurements")
    assert "3.3 dB too strong" in user.text and "deviation of 8.6 dB" in user.text and "[calibration]" not in user.text
    user.click("Use this calibration")
    assert fit_of(user.scenario) == FIT  # 7.3² + 4.65² ≈ 8.6²
    assert user.scenario.calibration.cci_error_db == 0
    assert "offset of -3.3 dB" in user.text and "is right on average" in user.text
    assert user.widget("button", "The study uses this calibration").disabled

    user.session.ask(lambda: user.session.revise(uploads.with_files(user.scenario, OWN, KANSAS)))
    assert "was taken out, because it was made for other stations" in user.run().text
    assert not any(fit_of(user.scenario).values()) and user.session.readings is None
    assert fit_of(user.click("Undo").scenario) == FIT and user.session.readings == example()


@pytest.mark.parametrize(
    ("start", "changes", "said"),
    [
        ("region", {"terrain.elevation": "landscape.tif"}, "flat ground"),
        ("terrain", {"terrain": None}, "other elevation data"),
        ("terrain", {"terrain.model": "p1546"}, "another propagation model"),
        ("terrain", {"propagation.tv_sigma_db": 5.5}, "another propagation model"),
        ("terrain", {"layout.pixel_km": 9, "devices.power_dbm": 20, "protection.scope": "centre"}, None),
        ("terrain", {"terrain.model": "p1546", "calibration.tv_offset_db": 2}, None),
    ],
)
def test_a_fit_goes_when_the_predictions_change_and_only_then(start, changes, said):
    before = preset(start).replace(FIT)
    after = before.replace(changes, preset("terrain").files)
    kept, notice = without_stale_fit(before, after)
    if said:
        assert kept == after.replace({"calibration": None}) and f"it was made for {said}." in notice
    else:
        assert (kept, notice) == (after, "")


def test_an_error_that_was_assumed_and_not_fitted_stays():
    before = preset("terrain").replace({"calibration.tv_error_db": 8})
    after = before.replace({"terrain.model": "p1546"})
    assert without_stale_fit(before, after)[0] == after
    assert without_stale_fit(before, after, has_measurements=True)[0].calibration.tv_error_db == 0


def test_a_sweep_over_the_model_says_that_it_keeps_the_fit():
    fitted = preset("terrain").replace(FIT)
    assert "keeps the TV offset of -3.3 dB" in caution_for_sweep(fitted, ["terrain.model"])[0]
    assert not caution_for_sweep(fitted, ["devices.power_dbm"])
    assert not caution_for_sweep(preset("terrain"), ["terrain.model"])


def test_the_slider_for_the_tv_error_leaves_that_of_interference_alone(app):
    user = app({"preset": "terrain", "calibration.cci_error_db": "3"}, page="readings")
    given = user.set("select_slider", "TV prediction error", 8.0).scenario.calibration
    assert (given.tv_error_db, given.cci_error_db) == (8, 3)


def test_answers_and_the_floor_go_with_the_file_and_not_the_scenario(app):
    user = app({"preset": "region"}, page="readings")
    before, rows = user.scenario, "".join(f"{49.7 + n / 20},10,21,{30 + 5 * n}\n" for n in range(8))
    user.session.readings = InputFile("<b>.csv", f"lat,lon,ch,Level\n{rows}".encode())
    assert "does not give its unit" in user.run().text and "<b>.csv" not in user.markup and "✓" not in user.text
    assert "Too few places" in user.click("Use this").text and "✓ <b>.csv" in user.text
    user.set("text_input", "The meter's floor", "40,0")
    assert user.test.dataframe[0].value.Censored[0] == "3" and user.scenario == before
    assert "“low” is not a number" in user.set("text_input", "The meter's floor", "low").text
    assert "does not give its unit" in user.set("text_input", "The meter's floor", "").click("Undo").text


def test_an_archive_gives_back_its_measurements_and_names_damage():
    solution = tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 20}))
    measured = Measurements(InputFile("drive.csv", b"lat,lon\n"), {"signal_dbm": "Level", "header_row": 1})

    def opened(measurements):
        return uploads.open_study([InputFile("a.zip", archive_with(solution, None, measurements))], {})

    assert (opened(measured).measurements, opened(None).measurements) == (measured, None)
    with pytest.raises(InputError, match=r"measurements\.json is damaged"):
        opened(measured._replace(answers={"floor": [40]}))
