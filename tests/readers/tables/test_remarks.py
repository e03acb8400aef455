"""A reader's remarks are data: a kind, a severity and figures."""

import pytest

from tvws.core.notes import files, stations
from tvws.core.notes.phrases import few
from tvws.core.notes.stations import NoStationNear, Tally
from tvws.readers.files import InputFile
from tvws.readers.population import read_population

FILE = "stations.csv"
HEADER = "name,latitude,longitude,channel,erp_kw,height_m"


@pytest.mark.parametrize(
    ("text", "note", "words"),
    [
        (f"{HEADER}\nA,52,-2,21,5,900\nB,52,-2,22,5,90", stations.MastTooTall(FILE, 1, 2, 700), "1 of 2 stations"),
        (
            f"{HEADER},height_ft\nA,52,-2,21,5,30.48,100",
            files.ColumnChosen(FILE, 'column "height_m"', 'column "height_ft"'),
            'column "height_ft" was not',
        ),
        (
            f"{HEADER}\nA,52.1234,-2.1234,21,5,90\nB,52.1234,0,22,5,90",
            files.ZeroCoordinate(FILE, 'column "longitude"', few([3])),
            "exactly 0 in row 3",
        ),
        (f"{HEADER},h_2\nA,52,-2,21,5,90,140", stations.HeightPerhapsUnread(FILE, 'column "h_2"'), "went unread"),
    ],
)
def test_a_doubt_is_noted_with_its_figures(stations, text, note, words):
    assert note in stations(text).remarks
    assert words in str(note)


def test_stations_left_unprotected_make_warnings_that_keep_only_the_first_rows(stations):
    found = stations(HEADER + "".join(f"\nS{row},52,-2,21,much,90" for row in range(12)), skip=True).remarks
    skipped, nothing_near = (note for note in found if note.severity == "warning")
    assert skipped.rows == (tuple(range(2, 12)), 12) and "11 and 2 more" in str(skipped)
    assert isinstance(nothing_near, NoStationNear)
    assert Tally(FILE, (("used", 0), ("unreadable", 12))) in found


def test_people_counted_twice_or_left_outside(midlands):
    text = b"name,latitude,longitude,population\nA,52,-2,100\nB,52,-2,100\nC,52.5,-2,70\nD,54,-2,30\n"
    found = read_population(InputFile("people.csv", text), {}, midlands, 1).remarks
    assert found == (files.RepeatsCounted("people.csv", ((3,), 1)), files.PeopleOutside("people.csv", 30, 300))
