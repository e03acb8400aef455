import os
import pickle
from dataclasses import replace

import pytest

import tvws
from tests.plain import region
from tvws.readers import files
from tvws.readers.files import InputFile

FILES = {name: InputFile(name, name.encode()) for name in ("a.tif", "b.tif", "z.csv")}
POINT = {"x_km": 1, "y_km": 2, "radius_km": 3}


def full():
    changes = {
        "terrain.elevation": ["a.tif", "b.tif"],
        "signals": [{"file": "a.tif", "channel": 21}, {"file": "b.tif", "station": 7}],
        "exclusions": [POINT | {"name": "St. Mary"}, {"file": "z.csv", "columns": {"latitude": 2}}],
        "rules.reference_distance_m": 10,
        "protection.max_drop": 0.01,
    }
    return region().replace(changes, FILES)


def test_a_scenario_without_them_writes_none_of_the_optional_tables():
    assert list(region().to_dict()) == ["layout", "receiver", "protection", "propagation", "solver", "devices"]
    assert "max_drop" not in region().to_toml()
    assert (region().get("rules.reference_distance_m"), region().get("terrain.model")) == (22, None)


def test_every_table_survives_toml_and_can_be_removed():
    scenario = full()
    assert tvws.Scenario.from_toml(InputFile("s.toml", scenario.to_toml().encode()), scenario.files) == scenario
    gone = dict.fromkeys(["terrain", "signals", "rules", "protection.max_drop"]) | {"exclusions": "none"}
    assert scenario.replace(gone) == region() != scenario
    assert scenario.replace({"terrain.elevation": None}).terrain is None
    assert region().replace({"terrain.step_km": None}) == region()
    assert not {"terrain", "signals", "exclusions"} & set(scenario.replace({"layout.kind": "wraparound"}).to_dict())


def test_each_file_has_a_key_that_replaces_it():
    scenario = full()
    assert {"terrain.elevation.2", "signals.1.file", "exclusions.2.file"} < set(scenario.file_names)
    for key in scenario.file_names:
        changed = scenario.replace({key: "new"}, {"new": InputFile("new", b"1")})
        assert changed.file_names == scenario.file_names | {key: "new"} and changed != scenario
    assert scenario.elevation == (FILES["a.tif"], FILES["b.tif"])


def test_exclusions_are_added_changed_and_removed_by_number_or_name():
    two = tvws.Scenario().replace(
        {f"exclusions.1.{key}": value for key, value in POINT.items()} | {"exclusions.2": POINT}
    )
    three = two.replace({"exclusions.3": POINT | {"name": "a.b"}, "exclusions.a.b.radius_km": 9, "exclusions.y_km": 5})
    assert [(e.name, e.y_km, e.radius_km) for e in three.exclusions] == [
        ("exclusion 1", 5, 3),
        ("exclusion 2", 5, 3),
        ("a.b", 5, 9),
    ]
    assert three.replace({"exclusions.1": None, "exclusions.2": None}).exclusions == three.exclusions[2:]
    assert full().replace({"exclusions.2.columns.longitude": 3}).exclusions[1].columns == {
        "latitude": 2,
        "longitude": 3,
    }


@pytest.mark.parametrize(
    ("in_region", "changes", "words"),
    [
        (False, {"terrain.elevation": "a.tif"}, "needs a real region"),
        (False, {"signals": {"file": "a.tif", "channel": 1}}, "needs a real region"),
        (False, {"exclusions": {"latitude": 1, "longitude": 1, "radius_km": 1}}, "give x_km and y_km"),
        (True, {"terrain.step_km": 1}, r"terrain\.elevation is missing"),
        (True, {"terrain.elevation": []}, r"terrain\.elevation cannot take \[\]"),
        (True, {"terrain.elevation": "c.tif"}, "Upload it"),
        (True, {"terrain": {"elevation": "a.tif", "modle": 1}}, r"Did you mean terrain\.model"),
        (True, {"signals.1.file": "a.tif"}, "give channel or station"),
        (True, {"signals": [{"file": "a.tif", "channel": c} for c in (1, "1")]}, "same channel"),
        (True, {"exclusions": {"latitude": 1}}, r"exclusions\.1 has latitude; give"),
        (True, {"exclusions": {"x_km": 1, "y_km": 1}}, r"radius_km is missing"),
        (True, {"exclusions": POINT | {"channels": []}}, r"exclusions\.1\.channels"),
        (True, {"exclusions.radius_km": 1}, r"no \[\[exclusions\]\] yet"),
        (True, {"exclusions.1": POINT, "exclusions.5.radius_km": 1}, "no exclusion '5'"),
        (True, {"devices.2.weight": 1}, "no device class '2'"),
        (True, {"protection.max_drop": 0}, "0.0001 to 1"),
    ],
)
def test_bad_tables_are_explained(in_region, changes, words):
    with pytest.raises(tvws.InputError, match=words):
        replace(region() if in_region else tvws.Scenario(), folder=None).replace(changes, FILES)


@pytest.mark.parametrize("hashed_bytes", [0, 1000])
@pytest.mark.parametrize("name", ["tiles", "tiles/deep/N01E001.HGT"])
def test_elevation_stays_on_disk_with_a_digest_that_follows_it(tmp_path, monkeypatch, name, hashed_bytes):
    monkeypatch.setattr(files, "_HASHED_BYTES", hashed_bytes)
    tile = tmp_path / "tiles/deep/N01E001.HGT"
    tile.parent.mkdir(parents=True)
    tile.write_bytes(b"12")

    def opened():
        return replace(region(), folder=tmp_path).replace({"terrain.elevation": name})

    first = opened()
    assert isinstance(first.elevation[0], files.OnDisk) and first == opened()
    assert tvws.Scenario.from_dict(first.to_dict(), pickle.loads(pickle.dumps(first.files))) == first
    tile.write_bytes(b"13")
    os.utime(tile, (2e9, 2e9))
    assert opened() != first
    with pytest.raises(tvws.InputError, match="has changed"):
        first.elevation[0].stamps[0].check()
    with pytest.raises(tvws.InputError, match="Upload it"):
        replace(region(), folder=None).replace({"terrain.elevation": str(tmp_path / name)})
