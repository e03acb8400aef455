import contextlib
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tvws
from tests.plain import STATIONS, region
from tvws.readers.files import InputFile


def from_text(text, files=None):
    return tvws.Scenario.from_toml(InputFile("study.toml", text if isinstance(text, bytes) else text.encode()), files)


def test_an_empty_file_is_the_sample_study():
    assert from_text("") == from_text("[devices]\n") == from_text(tvws.Scenario().to_toml()) == tvws.Scenario()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(encoding):
    scenario = from_text('# Étude à Genève\r\n[[devices]]\r\nname = "téléphone"\r\npower_dbm = 20\r\n'.encode(encoding))
    assert (scenario.devices[0].name, scenario.devices[0].power_dbm) == ("téléphone", 20)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[protection]\ncoverage_probability = 1.2", r"protection\.coverage_probability is 1\.2.*0\.5 to 0\.999"),
        ("[devices]\npower_dbm = nan", r"devices\.power_dbm is nan.*-30 to 70 dBm"),
        ("[devices]\npower_dbm = true", r"devices\.power_dbm"),
        ("[[devices]]\n[[devices]]\nweight = -1", r"devices\.2\.weight"),
        ("[devices]\npowr_dbm = 1", r"Did you mean devices\.power_dbm"),
        ("[reciever]", "Did you mean receiver"),
        ("margin_db = 1", r"Did you mean protection\.margin_db"),
        ("[protection]\nprotected_probability = 0.96", "must be below protection.coverage_probability"),
        ('[layout]\nstations = "a.csv"', 'kind = "region"'),
        ('[layout]\nkind = "region"', r"layout\.stations is missing"),
        ('[layout]\nkind = "region"\nstations = "a.csv"\nbounds = [0, 5, 1, 4]', "south below north"),
        ("[layout]\npixel_km = 2,5", "line 2.*with a point"),
        ('[receiver]\nprotection_ratio_db = { "0" = -3 }', "offset 0"),
        ('[receiver]\nprotection_ratio_db = { "next" = -3 }', "not a channel offset"),
        ('[[devices]]\nname = "a"\n[[devices]]\nname = "a"', "own name"),
        ('[layout]\npixel_km =\xa0"2"', "layout.pixel_km.*without quotes"),
        ("format_version = 2", "format_version is 2"),
    ],
)
def test_bad_input_names_the_file_the_key_and_what_is_allowed(text, words):
    with pytest.raises(tvws.InputError, match=r"study\.toml.*" + words):
        from_text(text)


def test_replace_changes_one_class_or_all_and_leaves_the_original():
    two = tvws.Scenario.from_dict({"devices": [{"name": "a.b"}, {"name": "c"}]})
    changed = two.replace({"devices.height_m": np.int64(3), "devices.a.b.power_dbm": 10, "devices.2.weight": 4})
    assert [(d.height_m, d.power_dbm, d.weight) for d in changed.devices] == [(3, 10, 1), (3, 30, 4)]
    assert changed.replace({f"devices.{key}": None for key in ("height_m", "power_dbm", "weight")}) == two != changed


def test_a_set_top_antenna_brings_its_own_defaults_but_keeps_what_the_user_chose():
    settop = tvws.Scenario().replace({"receiver.gain_dbi": 5}).replace({"receiver.antenna": "settop"})
    assert (settop.receiver.height_m, settop.receiver.gain_dbi) == (1.5, 5)
    assert from_text('[receiver]\nantenna = "Settop"').receiver.gain_dbi == 2.15


def test_a_key_cannot_be_set_within_what_is_no_table():
    for changes in ({"devices": [1], "devices.power_dbm": 3}, {"layout": 1, "layout.pixel_km": 3}):
        with pytest.raises(tvws.InputError, match="table"):
            tvws.Scenario().replace(changes)


def test_warnings():
    assert not tvws.Scenario().notes
    for changes, words in [
        ({"protection.protected_probability": 0.947}, "depends heavily on the grid"),
        ({"devices.per_person": 0.5, "devices.density_per_km2": 10}, "no effect"),
        ({"propagation.street_width_m": 40}, "P.1411"),
    ]:
        assert words in tvws.solve(tvws.Scenario().replace(changes)).notes[0]


def test_paths_are_relative_to_the_file_and_contents_count(tmp_path):
    (tmp_path / "study.toml").write_text(region().to_toml())
    with pytest.raises(tvws.InputError, match=r"layout\.stations.*s\.csv"):
        tvws.Scenario.load(tmp_path / "study.toml")
    (tmp_path / "s.csv").write_bytes(STATIONS)
    first = tvws.Scenario.load(tmp_path / "study.toml")
    (tmp_path / "s.csv").write_bytes(STATIONS.replace(b"21,2,", b"21,9,"))
    second = tvws.Scenario.load(tmp_path / "study.toml")
    assert first == region() != second and len(tvws.solve(first).protection) < len(tvws.solve(second).protection)


def test_an_uploaded_scenario_reaches_no_file_on_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ratios.csv").write_text("offset,protection_ratio_db\n1,-30\n")
    assert tvws.Scenario().replace({"receiver.protection_ratio_db": "ratios.csv"}).ratios_db == {1: -30}
    for name in ("ratios.csv", str(tmp_path / "ratios.csv")):
        with pytest.raises(tvws.InputError, match="Upload it"):
            from_text("").replace({"receiver.protection_ratio_db": name})


KEYS = [
    f"{name}.{key}"
    for study in (region(), tvws.Scenario())
    for name, keys in study.to_dict().items()
    for key in (keys[0] if name == "devices" else keys)
]
VALUES = st.recursive(
    st.one_of(st.floats(), st.integers(), st.booleans(), st.text(max_size=6), st.none(), st.just(10**400)),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["1", "0", "name", "x"]), inner),
    max_leaves=5,
)


@settings(max_examples=400)
@given(
    st.booleans(),
    st.dictionaries(st.sampled_from([*KEYS, "devices", "layout", "receiver", "layout.kind.x", ""]), VALUES, max_size=3),
)
def test_any_value_is_refused_or_survives_a_round_trip(in_region, changes):
    with contextlib.suppress(tvws.InputError):
        scenario = (region() if in_region else from_text("")).replace(changes)
        assert from_text(scenario.to_toml(), scenario.files).digest == scenario.digest


@settings(max_examples=300)
@given(st.integers(0, 900), st.integers(0, 30), st.binary(max_size=6))
def test_a_damaged_file_is_refused_or_gives_finite_values(start, length, junk):
    text = tvws.Scenario().to_toml().encode()
    with contextlib.suppress(tvws.InputError):
        data = from_text(text[:start] + junk + text[start + length :]).to_dict()
        assert all(math.isfinite(value) for value in data["propagation"].values() if isinstance(value, float))


def test_the_package_does_not_import_streamlit():
    code = "import sys, tvws; [getattr(tvws, name) for name in tvws.__all__]; print('streamlit' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
