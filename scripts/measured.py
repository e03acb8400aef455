"""Measure the tables of docs/paper.md and docs/measurements.md again, and redraw the paper's figures.

    python -m scripts.measured [--tables-only]

Drawing needs Playwright and a Chromium.
"""

import io
import re
import sys
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

import tvws
from tvws.answers.studies.paper import Reproduction, case_findings, compare_cases, reproduce
from tvws.answers.studies.sweep import SWEEP_PRESETS, sweep
from tvws.answers.wording.results import percent
from tvws.report.figures.studies import paper_figures
from tvws.report.figures.style import LABELS
from tvws.report.studies import paper_page

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
PAGES = (IMAGES.parent / "paper.md", IMAGES.parent / "measurements.md")


def measured(reproduction: Reproduction) -> dict[str, str]:
    """The Markdown for each place marked <!-- measured: NAME --> in the pages."""
    claims, cases = reproduction.claims, compare_cases(tvws.Scenario())
    pixels = sweep(tvws.Scenario(), {**SWEEP_PRESETS["pixel"].vary, "protection.scope": ["centre", "pixel"]}, workers=1)
    short = claims[(claims.variant == "default") & (claims.verdict != "holds")]
    return {
        "verdicts": _table(reproduction.verdicts),
        "notes": _list(reproduction.notes),
        "rules": _table(short[["claim", "paper", "rule"]]),
        "claims": _table(short[["claim", "measured", "why"]]),
        "cases": _table(_by_constraint(cases, ["case", "title"])) + "\n\n" + _list(case_findings(cases)),
        "pixels": _table(_by_constraint(pixels, ["layout.pixel_km", "protection.scope"])),
    }


def filled(page: str, blocks: dict[str, str]) -> str:
    marked = re.compile(r"(<!-- measured: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return marked.sub(lambda found: f"{found[1]}{blocks[found[2]]}\n{found[3]}", page)


def _by_constraint(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    cells = table.admission_ratio.map(percent) + " (" + table.violated_share.map(percent) + ")"
    wide = table.assign(cell=cells).pivot_table("cell", keys, "constraint", aggfunc="first", sort=False)
    return wide.rename(columns=LABELS).reset_index()


def _table(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _list(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)


def draw(reproduction: Reproduction) -> None:
    from PIL import Image

    from benchmarks.driving import chromium

    with chromium() as browser:
        page = browser.new_page()
        page.set_content(paper_page(reproduction))
        page.wait_for_selector("body[data-drawn]")
        for name, chart in zip(paper_figures(reproduction), page.locator("figure.chart").all(), strict=True):
            picture = Image.open(io.BytesIO(chart.screenshot())).convert("RGB")
            picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    found = reproduce()
    blocks = measured(found)
    for path in PAGES:
        path.write_text(filled(path.read_text("utf-8"), blocks), "utf-8")
    if "--tables-only" not in sys.argv:
        draw(found)
