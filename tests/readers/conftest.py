import io
import json

import pytest

from tvws.core.broadcasting import PLANS
from tvws.core.geography import Area
from tvws.core.notes.note import _KINDS, Note
from tvws.readers.files import InputFile
from tvws.readers.stations.station_list import read_stations


@pytest.fixture(autouse=True)
def notes_survive_storage(monkeypatch):
    """Whatever any of these tests makes a reader note must come back from JSON as the same kind and figures."""
    made = []

    def recording(build):
        def init(note, *figures, **named):
            build(note, *figures, **named)
            made.append(note)

        return init

    for kind in _KINDS.values():
        monkeypatch.setattr(kind, "__init__", recording(kind.__init__))
    yield
    for note in set(made):
        stored = Note.from_dict(json.loads(json.dumps(note.to_dict())))
        assert stored == note and str(stored)


@pytest.fixture(scope="session")
def midlands():
    return Area.from_bounds((-3, 51, -1, 53))


@pytest.fixture(scope="session")
def stations(midlands):
    """Reads a station list from text or bytes; other keywords are the column mapping."""

    def read(content, area=midlands, plan=PLANS["europe"], skip=False, **columns):
        data = content.encode() if isinstance(content, str) else content
        return read_stations(InputFile("stations.csv", data), columns, area, plan, skip)

    return read


@pytest.fixture(scope="session")
def workbook():
    def build(**sheets):
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(stream := io.BytesIO())
        return stream.getvalue()

    return build
