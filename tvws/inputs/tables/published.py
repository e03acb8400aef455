"""Supply the headers of well-known lists that are published without any.

A list is recognised by the form of a few of its columns. To add one, give its headers and those forms in `_LISTS`.
"""

import re
from typing import NamedTuple

from tvws.inputs.tables.rows import Row


class Published(NamedTuple):
    """One well-known list: its title, its headers joined by commas, and the form of some of its cells."""

    title: str
    headers: str
    cells: dict[str, str]  # what some of the columns hold in every row


_LISTS = (
    Published(
        "the FCC's TV query",
        ",call sign,,service,channel,directional,carrier offset,TV zone,,status,community,state,country,file number,"
        "ERP (kW),,HAAT (m),,facility,lat hemisphere,lat,lat minutes,lat seconds,lon hemisphere,lon,lon minutes,"
        "lon seconds,licensee,km from query,miles from query,degrees from query,RCAMSL (m),polarisation,antenna number,"
        "antenna turned by,structure number,RCAGL (m),application,virtual channel",
        {"channel": r"\d\d?", "ERP (kW)": ".*kW|-?", "lat hemisphere": "[NS]", "lon hemisphere": "[EW]"},
    ),
    Published(
        "a GeoNames list",
        "geonameid,name,ascii name,alternate names,latitude,longitude,feature class,feature code,country code,cc2,"
        "admin1 code,admin2 code,admin3 code,admin4 code,population,elevation,dem,timezone,modified",
        {"geonameid": r"\d+", "feature class": "[A-Z]?", "population": r"\d*", "modified": r"\d{4}-\d\d-\d\d"},
    ),
)


def published_headers(head: list[Row]) -> tuple[str, list[str], int] | None:
    """Return the list's title, its headers and the number of its first row, if these are the rows of a known list."""
    rows = [(number, cells) for number, cells in head if len(cells) > 1]
    for each in _LISTS:
        headers = each.headers.split(",")
        forms = {headers.index(header): form for header, form in each.cells.items()}
        fits = [
            len(cells) > max(forms) and all(re.fullmatch(form, cells[place].strip()) for place, form in forms.items())
            for _, cells in rows
        ]
        if fits and fits[0] and 2 * sum(fits) > len(fits):
            width = max(len(cells) for _, cells in rows)
            return each.title, (headers + [""] * width)[:width], rows[0][0]
    return None
