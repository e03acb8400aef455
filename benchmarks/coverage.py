"""Audiences against the FCC's own, and the time that coverage and a link budget take.

    python -m benchmarks.coverage [fcc | colorado | country]... [--data FOLDER] [--draw]

`fcc` counts the audiences of all stations in TVStudy's list of 2015 the FCC's way, and compares them with the counts
that TVStudy published. Its baseline is the usual shortcut, which takes everybody within a station's contour as served.
`colorado` times the command with its maps at 1 km, and then link budgets. `country` compares the station lists of
before and after the incentive auction on channels 14 to 36. docs/coverage.md names the files that FOLDER must hold.
Each part runs in a process of its own, with an empty cache. With --draw, `fcc` redraws the manual's plot.
"""

import argparse
import contextlib
import csv
import io
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

import tvws
from tvws.answers.analysis.link_budget import link_budget
from tvws.answers.analysis.model_comparison import free_by_pixel
from tvws.answers.pipeline.layouts import build_layout
from tvws.cli import main as command
from tvws.report.figures.style import COLOURS, NEUTRAL, styled

ROOT = Path(__file__).resolve().parent.parent
TVSTUDY = "us_tvstudy_2015_parameters.csv"
COUNTS = {
    "people_in_contour": "Within the contour",
    "people_over_terrain": "Served over terrain",
    "people_interference_free": "Free of interference",
}
_ELSEWHERE = ("AK", "HI", "PR", "VI", "GU", "AS", "MP")


@contextlib.contextmanager
def timed(what: str) -> Iterator[None]:
    started, used = time.perf_counter(), time.process_time()
    yield
    gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    print(f"{what}: {time.perf_counter() - started:.2f} s, {time.process_time() - used:.2f} s of CPU, {gib:.2f} GiB")


def published(path: Path) -> pd.DataFrame:
    """TVStudy's counts for the single-site stations of the contiguous US, by their line in the file.

    The file is read here without tvws, so that the expected values do not pass through the code under test.
    """
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = {line: row for line, row in enumerate(csv.reader(file), 1) if len(row) > 33}
    own = {
        line: (row[9], row[13], int(row[26]), float(row[19]), float(row[28]), *map(float, row[29:34:2]))
        for line, row in rows.items()
        if row[6] == row[27] == "US" and not row[2] and row[13] not in _ELSEWHERE
    }
    return pd.DataFrame.from_dict(own, "index", columns=["call", "state", "type", "erp_kw", "area_km2", *COUNTS])


def tvstudy_scenario(data: Path) -> tvws.Scenario:
    files = {"layout.stations": TVSTUDY, "layout.population": "us_block_groups_2010.csv.gz"}
    return tvws.Scenario.load(data / "usa_terrain.toml").replace(files | {"layout.population_spread_km": 0})


def compared(stations: pd.DataFrame, data: Path) -> pd.DataFrame:
    """Each of TVStudy's stations, with the FCC's counts as NAME_fcc and the relative errors of ours as NAME_error."""
    table = published(data / TVSTUDY).add_suffix("_fcc").join(stations.set_index("row"))
    assert table.name.notna().all(), f"not read: {', '.join(table.call_fcc[table.name.isna()])}"
    errors = {f"{name}_error": table[name] / table[f"{name}_fcc"].clip(lower=1) - 1 for name in COUNTS}
    return table.assign(**errors)


def agreement(error: pd.Series) -> str:
    size = error.abs()
    shares = ", ".join(f"{(size <= limit).mean():.1%} within {limit:.0%}" for limit in (0.05, 0.1))
    return f"median error {size.median():.2%}, with its sign {error.median():+.2%}; {shares}"


def fcc(data: Path, draw: bool) -> None:
    with timed("All stations, the FCC's way"):
        found = tvws.coverage(tvstudy_scenario(data), "fcc")
    table = compared(found.stations, data)
    print(f"{len(table):,} of the {len(found.stations):,} stations that were read are compared.")
    for name, words in COUNTS.items():
        print(f"{words}: {agreement(table[f'{name}_error'])}")
        if name != "people_in_contour":
            print(f"  baseline, the contour alone: {agreement(table.people_in_contour / table[f'{name}_fcc'] - 1)}")
    off = np.log((table[list(COUNTS)] + 1).to_numpy() / (table[[f"{name}_fcc" for name in COUNTS]] + 1).to_numpy())
    worst = table.iloc[np.argsort(-np.abs(off).max(axis=1))[:20]]
    columns = ["name", "state_fcc", "channel", *(f"{name}{end}" for name in COUNTS for end in ("", "_fcc"))]
    print(f"The worst twenty, by the greatest ratio of any count:\n{worst[columns].round().to_string(index=False)}")
    if draw:
        draw_plot(table)


def draw_plot(table: pd.DataFrame) -> None:
    from benchmarks.driving import chromium

    figure = make_subplots(1, 3, shared_yaxes=True, subplot_titles=list(COUNTS.values()), horizontal_spacing=0.03)
    for column, name in enumerate(COUNTS, 1):
        ends, marker = [1e2, 3e7], {"size": 3.5, "color": COLOURS["combined"], "opacity": 0.5}
        x, y = table[f"{name}_fcc"].clip(lower=ends[0]), table[name].clip(lower=ends[0])
        figure.add_trace(go.Scatter(x=ends, y=ends, mode="lines", line={"color": NEUTRAL, "width": 1}), 1, column)
        figure.add_trace(go.Scatter(x=x, y=y, mode="markers", marker=marker), 1, column)
    axes = {"type": "log", "range": [1.9, 7.5], "dtick": 1}
    figure.update_xaxes(title="People, by the FCC's TVStudy", **axes).update_yaxes(**axes)
    styled(figure).update_layout(showlegend=False, width=1050, height=390, yaxis_title="People, by tvws")
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1070, "height": 410})
        page.set_content(figure.to_html(config={"staticPlot": True}), timeout=120_000)
        page.wait_for_selector(".point", timeout=120_000)
        page.screenshot(path=ROOT / "docs" / "images" / "tvstudy.png", timeout=120_000)


def colorado(data: Path, _: bool) -> None:
    path = data / "colorado_terrain.toml"
    with (
        tempfile.TemporaryDirectory() as out,
        timed("Colorado, with its maps at 1 km and their files"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        assert command(["coverage", str(path), "--out", out]) == 0
    solution = tvws.solve(tvws.Scenario.load(path))
    for point in ("centre", "home"):
        for place in ((39.6, -104.9), (39.9, -105.0)):
            with timed(f"A link budget at a {point} near {place}, with one device"):
                link_budget(solution.scenario, place, 35, point, (39.62, -104.9))
            with timed(f"A link budget at a {point} near {place}, with a result's devices"):
                link_budget(solution, place, 35, point)


def country(data: Path, _: bool) -> None:
    usual = tvws.Scenario.load(data / "usa_terrain.toml").replace({"layout.channels": list(range(14, 37))})
    lists: dict[str, dict[str, str]] = {"us_tv_stations_2014.csv": {}, TVSTUDY: {}}
    lists["us_post_auction_parameters.csv"] = {"erp_kw": "ERP", "longitude_west": "Lon"}
    for stations, columns in lists.items():
        scenario = usual.replace({"layout.stations": stations, "layout.station_columns": columns})
        with timed(f"That was {stations}"):
            solution, layout = tvws.solve(scenario), build_layout(scenario)
            free, used = free_by_pixel(layout), layout.channels.usable[layout.transmitters.channel]
            print(
                f"{len(used):,} stations, {used.sum():,} of them on channels 14 to 36. At pixel centres, "
                f"of 23 channels the average person has {np.average(free, weights=layout.people):.1f} free, and "
                f"{np.average(free == 0, weights=layout.people):.1%} of people have none; `combined` admits "
                f"{solution.admitted:,.0f} devices, {solution.admission_ratio:.1%} of the demand."
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fcc, colorado, country)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--draw", action="store_true")
    given = parser.parse_args()
    if not (given.data / TVSTUDY).exists():
        print(f"The coverage benchmark is skipped, since {given.data} does not hold {TVSTUDY}.")
    elif len(given.parts) > 1:
        for name in given.parts:
            flags = ["--data", str(given.data), *["--draw"] * given.draw]
            subprocess.run([sys.executable, "-m", "benchmarks.coverage", name, *flags], check=True)
    else:
        with tempfile.TemporaryDirectory() as cache:
            os.environ["TVWS_CACHE_DIR"] = cache
            parts[given.parts[0]](given.data, given.draw)
