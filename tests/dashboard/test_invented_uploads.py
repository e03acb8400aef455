"""The corrections that real station lists need, on an invented list of the same shape."""

import re

import pandas as pd

from tests.answers.test_invented_lists import write_workbook
from tvws.answers.editing import uploads
from tvws.readers.files import InputFile


def test_a_workbook_is_corrected_with_the_offered_lines(app, root, tmp_path):
    stations, towns = (pd.read_csv(root / f"examples/{name}.csv", comment="#") for name in ("stations", "population"))
    write_workbook(stations.assign(longitude=stations.longitude - 110), tmp_path / "list.xlsx")
    towns.assign(longitude=towns.longitude - 110).to_csv(tmp_path / "towns.csv", index=False)
    files = {"stations": InputFile.read(tmp_path / "list.xlsx"), "population": InputFile.read(tmp_path / "towns.csv")}
    user = app({"layout.pixel_km": "10", "protection.subdivisions": "1"})
    user.session.adopt(lambda: uploads.with_files(user.scenario, files))
    assert "has no unit" in user.go("scenario", "Your files").text
    user.click("Use this")
    offered = re.findall(r'<p class="words">([^<]*)', user.markup.partition("notice error")[2])
    user.test.button(f"fix_{next(n for n, label in enumerate(offered) if 'west' in label.lower())}").click()
    assert "Read as:" in user.run().text
    assert user.scenario.layout.station_columns == {"erp_kw": "erp", "longitude_west": "lon"}
