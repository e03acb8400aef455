"""Text, tables, charts and maps on a page.

Nothing here reads its text as Markdown, so the names in a user's files stay text. Every sentence passes through
`in_words`, so that a message written for a scenario file names a control of the dashboard instead of a key.
"""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.editing import entries
from tvws.answers.storage.format import to_csv
from tvws.answers.wording import claims
from tvws.answers.wording.results import rounded
from tvws.core.errors import TvwsError
from tvws.readers.tables.mapping import Question
from tvws.report.figures.layers import Layer, legend_html
from tvws.report.figures.maps import Map
from tvws.report.figures.style import LABELS

_MOST_ROWS_SHOWN = 10_000
_ROWS_WITHOUT_SCROLLING = 12
_TABS = {
    "layout": "Layout",
    "receiver": "TV receiver",
    "devices": "Devices",
    "protection": "Protection",
    "propagation": "Propagation",
    "terrain": "Terrain",
    "calibration": "Calibration",
    "solver": "Solver",
    "sampling": "Solver",
    "signals": "Your files",
}
"""The tab of the Scenario page that holds each table's controls."""
_WITH_THE_FILES = ("stations", "population", "outline", "station_columns", "population_columns", "elevation")
_CHART_TOOLS = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "autoScale2d"],
}

# A column's heading, and its format.
_COLUMNS = {
    "admission_ratio": ("Admitted", "percent"),
    "admitted": ("Devices admitted", "%,.0f"),
    "demand": ("Demand (devices)", "%,.0f"),
    "least_share": ("Least share", "percent"),
    "violated_share": ("Violated", "percent"),
    "undecided_share": ("Too close to call", "percent"),
    "violated_pixel_share": ("Pixels violated", "percent"),
    "min_q2": ("Lowest q2", "percent"),
    "mean_shortfall": ("Mean shortfall", "percent"),
    "mean_difference": ("Mean difference in q2", "%.5f"),
    "largest_difference": ("Largest difference in q2", "%.5f"),
    "error_bound": ("Error bound on q2", "%.1e"),
    "gap": ("Gap", "percent"),
    "people": ("People", "%,.0f"),
    "people_violated": ("People violated", "%,.0f"),
    "people_in_violated_pixels": ("People in violated pixels", "%,.0f"),
    "viewers_lost": ("Viewers lost", "%,.0f"),
    "viewing_lost_share": ("Viewing lost", "percent"),
    "admitted_low": ("Its range, from", "%,.0f"),
    "admitted_high": ("to", "%,.0f"),
    "allowed_share": ("Share that may lose it", "percent"),
    "audience": ("Audience", "%,.0f"),
    "homes": ("Homes checked", "%,d"),
    "lost_share": ("Viewing lost", "percent"),
    "lost_share_error": ("± (95%)", "percent"),
    "receiving_share": ("Homes that receive it", "percent"),
    "mean_eirp_dbm": ("Mean EIRP (dBm)", "%.1f"),
    "mean_eirp_bound_dbm": ("Bound on it (dBm)", "%.1f"),
    "ruined_share": ("Homes that lose a channel", "percent"),
    "overrun_share": ("Channels over twice their allowance", "percent"),
    "against_limit": ("Against the limit", ""),
    "pairs": ("Pixels covered", "%,d"),
    "violated": ("Pixels violated", "%,d"),
    "binding_share": ("Budgets used up", "percent"),
    "aci_budget_share": ("ACI's part of those", "percent"),
    "aci_load_db": ("ACI load (dB)", "%.1f"),
    "cci_load_db": ("CCI load (dB)", "%.1f"),
    "covered_channel_share": ("Devices on a TV channel", "percent"),
    "area_km2": ("Area (km²)", "%,.0f"),
    "free_channels": ("Free channels", "%.1f"),
    "fcc": ("FCC rule", ""),
    "fcc_dbm": ("FCC rule: up to (dBm)", "%.0f"),
    "single": ("One-device rule", ""),
    "single_dbm": ("One-device rule: up to (dBm)", "%.1f"),
    "frequency_mhz": ("Frequency (MHz)", "%g"),
    "signal_dbm": ("TV signal (dBm)", "%.1f"),
    "q1": ("q1, without devices", "percent"),
    "q2": ("q2, with devices", "percent"),
    "cci_share": ("CCI's share of budget", "percent"),
    "aci_share": ("ACI's share of budget", "percent"),
}


def in_words(message: str, with_places: bool = True) -> str:
    """Return a message with each scenario key replaced by its control's label, and by where that control is."""
    here = st.session_state.get("session")
    classes = [device.name for device in here.scenario.devices] if here else []
    return entries.in_words(message, classes, _place if with_places else None)


def _place(table: str, name: str) -> str:
    tab = "Your files" if name.removesuffix("_unit") in _WITH_THE_FILES else _TABS.get(table)
    return f"Scenario › {tab}" if tab else ""


def text(words: str, kind: str = "words") -> None:
    """Draw a paragraph. `kind` is a class of style.css: words, lead or small."""
    st.html(f'<p class="{kind}">{escape(in_words(words))}</p>')


def notice(words: str, kind: str = "info") -> None:
    """Draw a message in a coloured box. `kind` is info, caution or error."""
    verbatim(in_words(words), kind)


def verbatim(words: str, kind: str) -> None:
    """Draw a box as `notice` does, but keep any keys, since it speaks of a scenario file that the user has opened."""
    st.html(f'<div class="notice {kind}" role="{"alert" if "error" in kind else "status"}">{escape(words)}</div>')


def refusal(error: TvwsError, more: str = "") -> None:
    """Draw the reason why a control's value was refused. It belongs directly under that control."""
    words = error.problem if isinstance(error, Question) else str(error)
    verbatim(f"{in_words(words, with_places=False)} {more}".strip(), "error refusal")


def bullets(sentences: Iterable[str]) -> None:
    """Draw a list of sentences, or nothing if there are none."""
    if items := "".join(f"<li>{escape(in_words(sentence))}</li>" for sentence in sentences):
        st.html(f'<ul class="notes">{items}</ul>')


def cautions(outcome: Outcome) -> None:
    """Draw the cautions without which a result must not be quoted."""
    for words in claims.cautions(outcome.claim):
        notice(words, "caution")


def named(outcome: Outcome) -> str:
    """Return a result's constraint, and how its TV reception was checked."""
    return f"{LABELS[outcome.constraint]}, {claims.checked(outcome.claim)}"


def download(label: str, name: str, make: Callable[[], bytes | str], kind: Any = "tertiary") -> None:
    """Draw a button that downloads the file `name`. `make` is called only when the button is clicked."""
    st.download_button(label, make, name, key=name, on_click="ignore", type=kind, icon=":material/download:")


def download_table(name: str, make: Callable[[], pd.DataFrame], label: str = "Download CSV") -> None:
    """Draw a button that downloads a table as NAME.csv."""
    download(label, f"{name}.csv", lambda: to_csv(make()))


def table(name: str, rows: pd.DataFrame, *, headings: bool = True, whole: pd.DataFrame | None = None) -> None:
    """Draw a table with its download, which keeps the columns' own names and every digit.

    If `rows` is a digest for reading, `whole` is the table to download instead.
    """
    shown = rounded(rows.head(_MOST_ROWS_SHOWN))
    if "constraint" in shown and headings:
        shown = shown.assign(constraint=shown.constraint.map(LABELS))
    if headings:
        sentences = [name for name in ("error", "notes", "cautions") if name in shown]
        shown = shown.assign(**{name: shown[name].map(in_words, na_action="ignore") for name in sentences})
    columns = {name: _column(str(name), shown[name]) for name in shown} if headings else None
    height: Any = "content" if len(shown) <= _ROWS_WITHOUT_SCROLLING else 350
    st.dataframe(shown, hide_index=True, column_config=columns, height=height, placeholder="")
    cut = f" (all {len(rows):,} rows; the first {len(shown):,} are shown)" if len(rows) > len(shown) else ""
    download_table(name, lambda: rows if whole is None else whole, f"Download CSV{cut}")


def _column(name: str, values: pd.Series) -> Any:
    if name in _COLUMNS and pd.api.types.is_numeric_dtype(values):
        return st.column_config.NumberColumn(_COLUMNS[name][0], format=_COLUMNS[name][1])
    if name in _COLUMNS:
        return st.column_config.Column(_COLUMNS[name][0])
    if name.startswith("power_dbm: "):
        return st.column_config.NumberColumn(f"Permitted dBm:{name.partition(':')[2]}", format="%.1f")
    if name.startswith("devices: "):
        return st.column_config.NumberColumn(f"D{name[1:]}", format="%,.1f")
    return st.column_config.Column(entries.key_label(name) if "." in name else name.replace("_", " ").capitalize())


def chart(name: str, figure: go.Figure) -> None:
    """Draw a Plotly chart. Its tools stand down the right edge, clear of the title and the legend."""
    st.plotly_chart(figure.update_layout(modebar_orientation="v"), key=f"chart_{name}", config=_CHART_TOOLS)


def charts(name: str, figures: Iterable[go.Figure]) -> None:
    """Draw charts two to a row, or one to a row on a narrow screen."""
    with st.grid(2, min_column_width=420):
        for number, figure in enumerate(figures):
            chart(f"{name}_{number}", figure)


def legend(*layers: Layer) -> None:
    """Draw one legend for map layers that share a scale."""
    st.html(legend_html(*layers))


def deck(name: str, drawn: Map, description: str, **options: Any) -> None:
    """Draw a map that can be zoomed. `description` is for screen readers, and `options` go to `st.pydeck_chart`."""
    st.pydeck_chart(drawn.deck, height=drawn.height_px, key=f"map_{name}", alt=description, **options)


def prose_table(rows: pd.DataFrame) -> None:
    """Draw a table whose cells are whole sentences, which must wrap. A verdict gets its colour."""
    marks = {"holds": "good", "partly": "partly", "fails": "bad"}

    def cell(words: object) -> str:
        return f'<span class="verdict {marks[words]}">{words}</span>' if words in marks else escape(str(words))

    table = rows.map(cell).rename(columns=lambda name: escape(name[0].upper() + name[1:]))
    st.html(f'<div class="prose">{table.to_html(index=False, escape=False, border=0)}</div>')
