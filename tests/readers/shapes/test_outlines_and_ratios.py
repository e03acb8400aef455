import json

import pytest

from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.protection_ratios import read_ratios
from tvws.readers.shapes.reading import read_outline


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def outline(content):
    return read_outline(InputFile("region.geojson", json.dumps(content).encode())).shape


def ratios(text):
    return read_ratios(InputFile("ratios.csv", text.encode()))


def test_features_are_joined_and_keep_their_holes():
    shapes = [polygon(ring(0, 0, 3, 3), ring(1, 1, 2, 2)), polygon(ring(2, 0, 4, 1)), None]
    shapes.append({"type": "Point", "coordinates": [9, 9]})
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    assert outline({"type": "FeatureCollection", "features": features}).area == 9


@pytest.mark.parametrize(
    "content",
    [
        {"type": "MultiPolygon", "coordinates": [[ring(179, -18, 180, -16)], [ring(-180, -18, -178, -16)]]},
        polygon(ring(179, -18, -178, -16)),
        polygon(ring(179, -18, 182, -16)),
    ],
)
def test_an_outline_across_the_180th_meridian(content):
    area = Area.from_outline(outline(content))
    assert area.bounds == (179, -18, -178, -16)
    assert area.shape_km.geom_type == "Polygon"
    assert Area.from_outline(outline(content), (179.5, -17, -179, -10)).bounds == (179.5, -17, -179, -16)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (polygon(ring(400_000, 100_000, 500_000, 200_000)), "WGS84 degrees"),
        (polygon(ring(0, 0, 1, 1)) | {"crs": {"properties": {"name": "EPSG:27700"}}}, "27700"),
        ({"type": "LineString", "coordinates": [[0, 0], [1, 1]]}, "no Polygon"),
        ({"type": "Topology"}, "is TopoJSON"),
        (polygon([[0, 0], [1, None], [1, 1]]), "not valid GeoJSON"),
        ([1, 2], "not valid GeoJSON"),
    ],
)
def test_a_bad_outline_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        outline(content)


@pytest.mark.parametrize(
    "text",
    [
        "offset,protection_ratio_db\n1,-26.5\n-1,-28\n",
        "-1,-28\n+1,-26.5\n",
        "Receiver A\n\nProtection ratio (dB);Channel offset\n-28;N−1\n-26,5 dB;N+1\n",
        "Abstand\tSchutzabstand\n-1\t-28\n1\t-26,5\n",
        "offset,ratio\n-,dB\n-1,-28\n1,-26.5\n",
    ],
)
def test_ratio_tables(text):
    assert list(ratios(text).items()) == [(-1, -28), (1, -26.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("offset,ratio\n0,17\n1,-30\n", "row 2: .*required_snr_db"),
        ("offset,ratio\n1,-30\n1,-31\n", "row 3: offset 1 already"),
        ("offset,ratio\n1,\n2,-40\n", 'row 2: column "ratio" is empty'),
        ("Offset (MHz),ratio\n8,-30\n", "not an offset in channels"),
        ("offset,ACIR\n1,50\n", "not a protection ratio"),
        ("offset,set A,set B\n1,-30,-31\n", "needs the two columns"),
    ],
)
def test_a_bad_ratio_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        ratios(text)
