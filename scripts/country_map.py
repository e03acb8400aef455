"""Draw the README's map: a scenario's free channels, over terrain at homes. It needs Playwright and a Chromium.

python -m scripts.country_map SCENARIO
"""

import io
import sys
from pathlib import Path

from PIL import Image

import tvws
from benchmarks.driving import chromium
from tvws.answers.editing.presets import to_quote
from tvws.answers.pipeline.layouts import build_layout
from tvws.report.figures.layers import free_channels
from tvws.report.page import flat_map

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "country.png"

if __name__ == "__main__":
    drawn = flat_map(free_channels(build_layout(to_quote(tvws.Scenario.load(sys.argv[1])))))
    drawn.figure.update_xaxes(visible=False).update_yaxes(visible=False)
    drawn.figure.update_layout(width=1100, height=680, margin=dict.fromkeys("lrtb", 0))
    chart = drawn.figure.to_html(full_html=False, config={"staticPlot": True})
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1120, "height": 800})
        page.set_content(f"<main style='font:15px sans-serif'>{chart}{drawn.legend}</main>", timeout=120_000)
        page.wait_for_selector(".hm image", timeout=120_000)
        picture = Image.open(io.BytesIO(page.locator("main").screenshot(timeout=120_000))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)
