"""What the visitors of a published study wait for: `python -m benchmarks.published [--study FILE]`.

Times are by the browser's own clock, to the frame that shows the first page's figure and map. A published study has
those in the server's first response, so the time until the live page has replaced them is given too. The browsers run
on this machine, and compete with the server and each other. Beside each time stands that of the sample study, which is
not published, or of the same move with nobody else at work.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

import psutil
from playwright.sync_api import Browser, Page

import tvws
from benchmarks.driving import Server, chromium, find_chromium, serving, slider
from tvws.core.limits import MIB

ROOT = Path(__file__).resolve().parent.parent
COLORADO = ROOT.parent / "shared" / "data" / "colorado_terrain.toml"
EXAMPLES = ROOT / "examples"
VISITORS = 10
MOVES = 3

_SOLVING_S = 24 * 3600
_LIMIT_MS = 600_000
_RATIOS = {"receiver.protection_ratio_db": '{"-2":-44,"-1":-28,"1":-26,"2":-44}'}
_CLOCK = """
window.shown = within => {
    const map = document.querySelector(`${within} img.still`);
    return document.querySelector(`${within} .count`) && map?.complete ? map.alt + map.src : '';
};
window.until = async (before, within) => {
    while (!shown(within) || shown(within) === before) await new Promise(go => setTimeout(go, 25));
    await new Promise(requestAnimationFrame);
    return performance.now();
};
until('', 'body').then(now => window.opened = now);
until('', '#root').then(now => window.live = now);
addEventListener('keydown', ({timeStamp}) => {
    window.moved = 0;
    until(shown('#root'), '#root').then(now => window.moved = now - timeStamp);
}, {capture: true});
"""


class Row(NamedTuple):
    what: str
    seconds: float
    beside: str


class Waits(NamedTuple):
    figure_s: float
    live_s: float


def arrive(browser: Browser, server: Server, count: int, query: dict[str, str]) -> tuple[list[Page], Waits]:
    """Open the dashboard for new visitors, all at once and with empty caches. Return how long the slowest waited."""
    pages = [browser.new_context(viewport={"width": 1366, "height": 900}).new_page() for _ in range(count)]
    for page in pages:
        page.add_init_script(_CLOCK)
    for page in pages:
        page.goto(f"{server.address}/?{urlencode(query)}", wait_until="commit", timeout=_LIMIT_MS)
    return pages, Waits(*(max(_seconds(page, moment) for page in pages) for moment in ("opened", "live")))


def _seconds(page: Page, name: str) -> float:
    return page.wait_for_function(f"window.{name}", polling=250, timeout=_LIMIT_MS).json_value() / 1000


def move(page: Page, key: str) -> float:
    slider(page, "power_dbm").press(key)
    return _seconds(page, "moved")


def leave(pages: list[Page]) -> None:
    for page in pages:
        page.context.close()


def moves(browser: Browser, server: Server, query: dict[str, str], key: str) -> float:
    """The median for new values, each once the last move has its three linear constraints."""
    (page,), _ = arrive(browser, server, 1, query)
    times = []
    for _ in range(MOVES):
        page.locator(".card .admitted").nth(2).wait_for(timeout=_LIMIT_MS)
        page.wait_for_timeout(1000)
        times.append(move(page, key))
    leave([page])
    return statistics.median(times)


def openings(browser: Browser, server: Server, name: str, count: int) -> Row:
    process = psutil.Process(server.process_id)
    before_bytes, before_s = process.memory_info().rss, sum(process.cpu_times()[:2])
    pages, waits = arrive(browser, server, count, {"preset": name})
    added_mib, work_s = (process.memory_info().rss - before_bytes) / MIB, sum(process.cpu_times()[:2]) - before_s
    leave(pages)
    pages, sample = arrive(browser, server, count, {"preset": "sample", "protection.subdivisions": "1"})
    leave(pages)
    what = "a visitor's first answer and map" if count == 1 else f"the slowest of {count} visitors at once"
    server_cost = f"the server adds {added_mib:.0f} MiB and {work_s:.1f} s of processor time"
    beside = f"with its sliders: {waits.live_s:.1f} s; the sample study: {sample.figure_s:.1f} s; {server_cost}"
    return Row(what, waits.figure_s, beside)


def rows(browser: Browser, server: Server, name: str, small: str) -> Iterator[Row]:
    leave(arrive(browser, server, 1, {"preset": "sample", "protection.subdivisions": "1"})[0])
    yield openings(browser, server, name, 1)
    yield openings(browser, server, name, VISITORS)
    (page,), _ = arrive(browser, server, 1, {"preset": name})
    page.wait_for_timeout(1000)
    yield Row("a slider stop that was solved ahead", move(page, "ArrowRight"), f"back: {move(page, 'ArrowLeft'):.1f} s")

    flat_s = moves(browser, server, {"preset": "sample"}, "ArrowRight")
    ratios_s = moves(browser, server, _RATIOS, "ArrowRight")
    yield Row("a slider on the square with a table of ratios", ratios_s, f"with one ratio: {flat_s:.1f} s")

    # A margin of a thousandth of a dB makes the same work new to the cache.
    alone_s = moves(browser, server, {"preset": small, "protection.margin_db": "0.001"}, "ArrowLeft")
    slider(page, "power_dbm").press("ArrowLeft")
    page.wait_for_function("window.moved || /optimis/.test(document.body.innerText)", polling=250, timeout=_LIMIT_MS)
    beside_s = moves(browser, server, {"preset": small, "protection.margin_db": "0.002"}, "ArrowLeft")
    ended = "" if page.locator(".st-key-progress").count() else "; the other's solves ended first"
    yield Row(f"a slider on {small} while another's solves {name}", beside_s, f"alone: {alone_s:.1f} s{ended}")
    leave([page])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = [path for path in (COLORADO, EXAMPLES / "terrain.toml", EXAMPLES / "region.toml") if path.exists()]
    parser.add_argument("--study", type=Path, default=usual[0], help="a scenario file, such as usa_terrain.toml")
    parser.add_argument("--cache", type=Path, help="keeps what is solved ahead; run twice, it also knows the moves")
    parser.add_argument("--hurry", action="store_true", help="start at the first figures, while the rest is solved")
    arguments = parser.parse_args()
    if not find_chromium():
        parser.error("this benchmark needs chromium on PATH")
    study = arguments.study.resolve()
    small = next(path for path in usual if path.stem != study.stem)
    stop = f"devices.power_dbm={tvws.Scenario.load(study).devices[0].power_dbm // 1 + 1:g}"
    cache = arguments.cache and arguments.cache.resolve()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        started = time.perf_counter()
        with serving(Path(folder), cache=cache, arguments=[study, small, "--ahead", stop]) as server:
            print(f"The command gives its address after {time.perf_counter() - started:.1f} s.")
            server.await_words("First figure: " if arguments.hurry else "Ready: ", 4, _SOLVING_S)
            held_mib = psutil.Process(server.process_id).memory_info().rss / MIB
            print(f"{study.stem}, {small.stem} and a stop of each are ready after", end=" ")
            print(f"{time.perf_counter() - started:.0f} s, and the server holds {held_mib:.0f} MiB.\n")
            print(f"| {study.stem}, published | time | beside it |\n| --- | --- | --- |")
            for row in rows(browser, server, study.stem, small.stem):
                print(f"| {row.what} | {row.seconds:.1f} s | {row.beside} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
