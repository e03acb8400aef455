"""Three invented towns, in the shapes that censuses publish."""

import json

import numpy as np
import pytest

from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.population import read_population
from tvws.readers.tables.mapping import Question

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PLACES, PEOPLE = ["Ash;51.3;-2.3", "Birch;51.6;-1.4", "Cedar;52.9;-2.6"], [42_310, 118_020, 9_140]
HEADER = "name;lat;lon;population"


def rows(share=1.0, more=""):
    return "".join(f"{place};{people * share:.10g}{more}\n" for place, people in zip(PLACES, PEOPLE, strict=True))


def read(text, area, **columns):
    return read_population(InputFile("people.csv", text.encode()), columns, area, 1)


READ = {
    **{
        header: f"name;lat;lon;{header}\n" + rows(1e-3)
        for header in ("Population (thousands)", "Pop ('000)", "POP_2020 x1000", "Einwohner in Tsd.", "pop 000s")
    },
    "millions": "name;lat;lon;Population (millions)\n" + rows(1e-6),
    "a year that ends in 000": "name;lat;lon;POP2000\n" + rows(),
    "one year": f"{HEADER};year\n" + rows(more=";2021"),
    "a total on top": f"{HEADER}\nTotal;52;-2;169470\n" + rows(),
    "a total with no place": f"{HEADER}\nCounty total;;;169470\n" + rows(),
    "sexes and their total": f"{HEADER};sex\n" + rows(0.5, ";Men") + rows(1, ";Total") + rows(0.5, ";Women"),
    "sexes alone": f"{HEADER};sex\n" + rows(0.4, ";M") + rows(0.6, ";F"),
    "a list pasted twice": f"{HEADER}\n" + rows() + rows(),
    "nobody": f"{HEADER}\n" + rows() + "Moor;52;-2;-1\nFen;52;-2.5;–\nHeath;52.5;-2;-9999\n",
    "parts in other columns": f"{HEADER};men;women\n" + rows(more=";1;2"),
}


@pytest.mark.parametrize("name", READ)
def test_a_shape_is_read_without_a_question(midlands, name):
    result = read(READ[name], midlands)
    assert result.people.sum() == pytest.approx(169_470)
    assert read(READ[name], midlands, **result.columns).people.sum() == pytest.approx(169_470)


LEVELS = "North;52.8;-2.5;9140{0}\nSouth;51.5;-1.6;160330{0}\n"
ASKED = {
    "years": (f"{HEADER};year\n" + rows(0.9, ";2011") + rows(1, ";2021"), "year", 0),
    "years that move the centres": (
        f"{HEADER};Jahr\n" + rows(0.9, ";2011").replace(";-", "1;-") + rows(1, ";2021"),
        "Jahr",
        0,
    ),
    "variants": (f"{HEADER};variant\n" + rows(1, ";medium") + rows(1.1, ";high"), "variant", 0),
    "levels": (f"{HEADER};level\n" + rows(more=";town") + LEVELS.format(";county"), "level", 0),
    "levels that do not add up": (f"{HEADER};type\n" + rows(more=";town") + "Shire;52;-2;250000;county\n", "levels", 0),
    "more than any city": (f"{HEADER}\n" + rows() + "Albion;52;-2;67000000\n", "Albion", 0),
    "a multiplier": (f"{HEADER};UNIT_MULT\n" + rows(1e-3, ";3"), "UNIT_MULT", 0),
    "the country among its towns": (f"{HEADER}\nMercia;52;-2;169470\n" + rows(), "Mercia", 0),
    "subtotals": (
        f"{HEADER}\nSouth;51.5;-1.6;160330\n"
        + rows().replace("Cedar;52.9;-2.6;9140", "North;52;-2;9140\nC;52.9;-2.6;9000\nD;52.8;-2;140"),
        "South.*North",
        0,
    ),
    "thousands in the title": (f"Resident population, in thousands\n{HEADER}\n" + rows(1e-3), "thousands", 0),
    "thousands in a column": (f"{HEADER};unit\n" + rows(1e-3, ";Thousand persons"), "thousands", 0),
}


@pytest.mark.parametrize("name", ASKED)
def test_a_doubt_is_asked_about_and_the_true_choice_settles_it(midlands, name):
    text, named, true = ASKED[name]
    with pytest.raises(Question, match=named) as caught:
        read(text, midlands)
    columns = {key.rpartition(".")[2]: value for key, value in caught.value.choices[true].settings.items()}
    result = read(text, midlands, **columns)
    assert result.people.sum() == pytest.approx(169_470)
    assert len(result.rows) == text.count("\n") - 1 - text.startswith("Resident")


def test_the_people_of_an_area_on_the_border_are_shared(midlands):
    square = {"type": "Polygon", "coordinates": [[[-1.1, 52], [-0.7, 52], [-0.7, 52.1], [-1.1, 52.1], [-1.1, 52]]]}
    result = read(json.dumps({"type": "Feature", "geometry": square, "properties": {"population": 1000}}), midlands)
    assert (result.people.sum(), result.outside) == pytest.approx((250, 750), rel=0.02)


def test_a_mapping_keeps_the_headers_thousands(midlands):
    text = "name;lat;lon;Folk (thousands)\n" + rows(1e-3)
    assert read(text, midlands, population="Folk*").people.tolist() == pytest.approx(PEOPLE)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (f"{HEADER}\n" + rows() + "Moor;52;-2;9999999\n", {}, "row 5: .*not known"),
        (f"{HEADER}\n" + rows() + "Moor;0;-2;500\n", {}, "row 5: .*not known"),
        (f"{HEADER}\n" + rows() + "Moor;52;-2;9999\nFen;52;-2.5;9999\n", {}, "row 5: .*not known"),
        ("name;lat;lon;Population (hundreds)\n" + rows(), {"population": 4}, "multiple"),
        ("name;lat;lon;People per km2\n" + rows(), {"population": 4}, "density"),
    ],
)
def test_what_is_no_count_of_people_is_refused(midlands, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, midlands, **columns)


@pytest.mark.parametrize("kind", ["equal", "round", "tiny", "skewed"])
def test_sums_that_come_by_chance_are_no_totals(midlands, kind):
    generator = np.random.default_rng(11)
    for size in (3, 4, 6, 12, 40, 400) * 5:
        people = {
            "equal": np.full(size, 500),
            "round": 1000 * generator.integers(1, 10, size),
            "tiny": generator.integers(1, 6, size),
            "skewed": np.ceil(generator.lognormal(7, 2, size)),
        }[kind]
        places = generator.uniform((51, -3), (53, -1), (size, 2))
        text = "".join(f"{a:.6f},{b:.6f},{n:.0f}\n" for (a, b), n in zip(places, people, strict=True))
        assert read("lat,lon,pop\n" + text, midlands).people.sum() == people.sum()
