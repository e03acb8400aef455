import gzip
import io
import json
import sqlite3
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

import tvws
from tests.plain import region
from tvws.core.errors import InputError
from tvws.readers import archives
from tvws.readers.files import InputFile, bundled
from tvws.readers.shapes.formats import _DBF_PAGES
from tvws.readers.shapes.reading import is_shapes, read_layers, read_outline, read_shapes

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")

NAMES = ["Šiauliai", "Panevėžys"]
FIELDS = {"name": np.array(NAMES, dtype=object), "people": np.array([100.5, 200.0])}
AREAS = [shapely.box(23, 55, 23.5, 55.5).difference(shapely.box(23.1, 55.1, 23.2, 55.2)), shapely.box(24, 55, 25, 56)]
DRIVERS = {".geojson": "GeoJSON", ".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".kml": "LIBKML"}


def write(path, shapes=AREAS, crs="EPSG:4326", fields=FIELDS, **options):
    """GDAL writes the files, so what is read is held against another program."""
    if crs not in ("EPSG:4326", None):
        forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
        shapes = shapely.transform(shapely.segmentize(shapes, 0.01), forward, interleaved=False)
    options |= {"driver": DRIVERS[path.suffix], "crs": crs, "geometry_type": shapes[0].geom_type}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), list(fields.values()), list(fields), **options)
    return InputFile.read(path)


def zipped(name, contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, data in contents.items():
            archive.writestr(path, data)
    return InputFile(name, buffer.getvalue())


def check(shapes):
    assert shapes.attributes["name"].tolist() == NAMES
    assert shapes.attributes["people"].astype(float).tolist() == [100.5, 200]
    assert shapely.hausdorff_distance(shapes.geometries, AREAS).max() < 1e-5


@pytest.mark.parametrize(
    ("ending", "crs"),
    [*((ending, "EPSG:4326") for ending in DRIVERS), *((ending, "EPSG:3346") for ending in list(DRIVERS)[:3])],
)
def test_each_format_alone_and_zipped(tmp_path, ending, crs):
    file = write(tmp_path / f"areas{ending}", crs=crs)
    parts = {f"data/{path.name.upper()}": path.read_bytes() for path in tmp_path.iterdir()}
    archive = zipped("areas.zip", parts | {"__MACOSX/data/._areas.shp": b"x", "readme.txt": b"About"})
    for each in (file, archive):
        assert is_shapes(each)
        check(read_shapes(each))
        assert read_outline(each).shape.area == pytest.approx(1.24, rel=1e-4)


def test_kmz_and_gzip(tmp_path):
    kmz = zipped("areas.kmz", {"doc.kml": write(tmp_path / "a.kml").data})
    check(read_shapes(kmz))
    check(read_shapes(zipped("all.zip", {kmz.name: kmz.data})))
    check(read_shapes(InputFile("a.geojson.gz", gzip.compress(write(tmp_path / "a.geojson").data))))


def test_a_shapefile_is_the_same_from_the_disk_and_from_uploads(tmp_path):
    file = write(tmp_path / "areas.shp")
    uploads = [InputFile(path.name, path.read_bytes()) for path in tmp_path.iterdir()]
    assert bundled(uploads) == {"areas.shp": file}
    assert file.name == "areas.shp.zip"


@pytest.mark.parametrize("lost", [".shx", ".cpg", ".prj"])
def test_a_shapefile_without_a_side_file(tmp_path, lost):
    write(tmp_path / "areas.shp")
    (tmp_path / f"areas{lost}").unlink()
    check(read_shapes(InputFile.read(tmp_path / "areas.shp")))


def test_a_shapefile_in_a_code_page(tmp_path):
    check(read_shapes(write(tmp_path / "areas.shp", encoding="cp1257")))


def test_metres_without_a_system_are_refused(tmp_path):
    write(tmp_path / "areas.shp", crs="EPSG:3346")
    (tmp_path / "areas.prj").unlink()
    with pytest.raises(InputError, match=r"\.prj"):
        read_shapes(InputFile.read(tmp_path / "areas.shp"))


def test_the_layers_of_a_geopackage_and_no_views(tmp_path):
    write(tmp_path / "a.gpkg", layer="west")
    write(tmp_path / "a.gpkg", layer="east")
    database = sqlite3.connect(tmp_path / "a.gpkg")
    database.executescript(
        """CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)
            SELECT i AS fid, NULL AS geom FROM n;
        INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('endless', 'features', 4326);
        INSERT INTO gpkg_geometry_columns VALUES ('endless', 'geom', 'POINT', 4326, 0, 0);"""
    )
    database.close()
    layers = read_layers(InputFile.read(tmp_path / "a.gpkg"))
    assert [layer.layer for layer in layers] == ["east", "west"]
    assert "endless" in str(layers[0].notes[0])


@pytest.mark.parametrize("ending", DRIVERS)
def test_no_file_leads_to_another(tmp_path, ending):
    write(tmp_path / "other.geojson")
    pointer = (
        f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{tmp_path / 'other.geojson'}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    ).encode()
    assert len(pyogrio.raw.read(pointer)[2]) == 2  # GDAL left to itself follows it
    for start in (b"", b"\x00\x00\x27\x0a", b"SQLite format 3\x00", b"<!-- <kml> -->"):
        for file in (InputFile(f"a{ending}", start + pointer), zipped("a.zip", {f"a{ending}": start + pointer})):
            with pytest.raises(InputError):
                read_outline(file)


def test_links_in_kml_and_geojson_are_refused():
    link = "<kml><NetworkLink><Link><href>other.kml</href></Link></NetworkLink></kml>"
    with pytest.raises(InputError, match="not followed"):
        read_shapes(InputFile("a.kml", link.encode()))
    point = {"type": "Point", "coordinates": [1, 2], "crs": {"type": "link", "properties": {"href": "other.prj"}}}
    with pytest.raises(InputError, match=r"other\.prj"):
        read_shapes(InputFile("a.json", json.dumps(point).encode()))


@pytest.mark.parametrize(("west", "east"), [(-10, 180), (-180, 180), (-170, 170), (-100, 100)])
def test_a_long_edge_is_straight_in_degrees(west, east):
    file = InputFile("a.geojson", shapely.to_geojson(shapely.box(west, 40, east, 60)).encode())
    assert read_outline(file).shape.bounds == (west, 40, east, 60)


def test_an_edge_is_straight_on_its_own_map():
    box = shapely.box(100_000, 100_000, 600_000, 600_000)
    content = json.loads(shapely.to_geojson(box)) | {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}}
    middle = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform(351_000, 600_000)
    outline = read_outline(InputFile("a.geojson", json.dumps(content).encode())).shape
    assert outline.exterior.distance(shapely.Point(middle)) < 1e-5


def test_a_rough_datum_shift_is_noted(tmp_path):
    assert not read_shapes(write(tmp_path / "a.gpkg", crs="EPSG:3346")).notes
    tokyo_in_lithuania = write(tmp_path / "b.gpkg", crs="EPSG:4301")
    assert "no datum shift" in str(read_shapes(tokyo_in_lithuania).notes[0])
    scenario = region().replace(
        {"layout.outline": "b.gpkg", "layout.bounds": [24.2, 55, 24.5, 55.2]},
        {
            "b.gpkg": tokyo_in_lithuania,
            "s.csv": InputFile("s.csv", b"name,lat,lon,channel,erp_kw,height_m\nA,55,24,21,1,90"),
        },
    )
    assert any("b.gpkg: no datum shift" in note for note in tvws.solve(scenario).notes)


def test_an_archive_is_bounded_and_names_what_it_holds():
    archive = zipped("tiles.zip", {"a/N55E023.hgt": bytes(2**21), "a/readme.txt": b""})
    assert [member.file().name for member in archives.members(archive)] == ["N55E023.hgt", "readme.txt"]
    for file in (archive, InputFile("N55E023.hgt.gz", gzip.compress(bytes(2**21)))):
        with pytest.raises(InputError, match="limit of 1 MiB"):
            archives.members(file, most_bytes=2**20)[0].file()
    with pytest.raises(InputError, match=r"only 'N55E023\.hgt', 'readme\.txt'"):
        read_shapes(archive)
    with pytest.raises(InputError, match="damaged"):
        archives.members(InputFile("a.zip", archive.data[:-30]))


def test_kml_with_prefixes_that_it_does_not_declare():
    kml = """<!-- <a> --><kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:schemaLocation="a b"><Placemark>
        <name>A</name><gx:balloonVisibility/><Point><coordinates>23,55</coordinates></Point></Placemark></Document></kml>"""
    assert read_shapes(InputFile("a.kml", kml.encode())).geometries.tolist() == [shapely.Point(23, 55)]


def test_each_code_page_that_a_dbf_names_is_read_as_gdal_reads_it(tmp_path):
    write(tmp_path / "a.shp", fields={"name": np.array(["AAAA", "B"], dtype=object)})
    (tmp_path / "a.cpg").unlink()
    table, compared = (tmp_path / "a.dbf").read_bytes().replace(b"AAAA", b"\xe4\xe5\xe0\xe1"), set()
    for mark in _DBF_PAGES:
        (tmp_path / "a.dbf").write_bytes(table[:29] + bytes([mark]) + table[30:])
        meta, _, _, (names,) = pyogrio.raw.read(tmp_path / "a.shp")
        if meta["encoding"] == "UTF-8":  # GDAL knows the mark
            assert read_shapes(InputFile.read(tmp_path / "a.shp")).attributes["name"][0] == names[0], mark
            compared.add(_DBF_PAGES[mark])
    assert compared >= {"cp850", "cp852", "cp866"}
