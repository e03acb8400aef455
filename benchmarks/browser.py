"""How soon the dashboard answers a slider, for one user and for ten at once: `python -m benchmarks.browser`.

A time runs, by the browser's own clock, from the key press that moves the power slider to the frame after the first
page shows the new figures and the new map. The browser runs on this machine too, and draws without a graphics card.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil
from playwright.sync_api import Browser, Page

import tvws
from benchmarks.driving import Server, chromium, find_chromium, serving, slider
from tvws.answers.wording.results import percent
from tvws.core.limits import MIB
from tvws.solver.allocation import CONSTRAINTS

FIRST_DBM = 20
MOST_MOVES = 30

_MOVE_MS = 60_000
_BOTH_SCOPES = "document.querySelector('.count') && /devices/.test(document.querySelector('.aside.scope').textContent)"
_ANSWERED = f"{_BOTH_SCOPES} && document.querySelector('img.still')"
_WATCH = """limit => {
    const figure = name => document.querySelector(`.card.${name} .admitted`)?.textContent;
    const figures = () => ['cci', 'aci', 'combined', 'exact'].map(figure);
    const map = () => document.querySelector('img.still');
    const before = document.querySelector('p.small').textContent;
    const moved = () => document.querySelector('p.small').textContent !== before;
    const cards = document.querySelector('.cards').innerHTML;
    const three = () => moved() && document.querySelector('.cards').innerHTML !== cards &&
        figures().slice(0, 3).every(Boolean) && map()?.alt.includes(figure('combined')) && map().complete;
    const all = () => figures().every(Boolean) && BOTH_SCOPES;
    const pause = () => new Promise(go => {
        const watcher = new MutationObserver(() => go(watcher.disconnect()));
        watcher.observe(document.body, {subtree: true, childList: true, attributes: true, characterData: true});
        document.addEventListener('load', go, {once: true, capture: true});
        setTimeout(() => go(watcher.disconnect()), 1000);
    });
    window.move = new Promise(done => addEventListener('keydown', async ({timeStamp}) => {
        const times = [];
        for (const drawn of [three, all]) {
            while (!drawn() && performance.now() - timeStamp < limit) await pause();
            await new Promise(requestAnimationFrame);
            times.push(performance.now() - timeStamp);
        }
        done([...times, figures()]);
    }, {once: true, capture: true}));
}""".replace("BOTH_SCOPES", _BOTH_SCOPES)


class Move(NamedTuple):
    three_s: float
    exact_s: float
    """The exact column and the first figure for whole pixels, after the other three. The closer one is not
    waited for.
    """
    shown: list[str]
    power_dbm: int
    demand: int


@dataclass
class Run:
    title: str
    moves: list[Move] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    memory_mib: list[float] = field(default_factory=list)
    """The server's, after each round of moves."""
    processor_s: float = 0.0
    """The server's. The rest of a response is waiting, and the browser's own work."""

    @property
    def mixed_up(self) -> int:
        return sum(move.shown != expected(move.power_dbm, move.demand) for move in self.moves)


@dataclass
class User:
    """Each has a demand of their own, so that figures meant for another would show."""

    page: Page
    demand: int
    power_dbm: int = FIRST_DBM
    errors: list[str] = field(default_factory=list)

    def press(self, step: int) -> None:
        self.power_dbm += step
        self.page.keyboard.press("ArrowRight" if step > 0 else "ArrowLeft")

    def outcome(self) -> Move:
        three_ms, four_ms, shown = self.page.evaluate("window.move")
        self.errors += self.page.locator('[data-testid="stException"], .notice.error').all_inner_texts()
        return Move(three_ms / 1000, (four_ms - three_ms) / 1000, shown, self.power_dbm, self.demand)


@cache
def expected(power_dbm: int, demand: int) -> list[str]:
    scenario = tvws.Scenario().replace({"devices.power_dbm": power_dbm, "devices.density_per_km2": demand})
    return [percent(tvws.solve(scenario, name, cache=False).admission_ratio) for name in CONSTRAINTS]


def arrive(browser: Browser, server: Server, demand: int, more_query: str = "") -> User:
    user = User(browser.new_context(viewport={"width": 1366, "height": 900}).new_page(), demand)
    user.page.on("pageerror", lambda error: user.errors.append(str(error)))
    user.page.on("console", lambda message: user.errors.append(message.text) if message.type == "error" else None)
    user.page.goto(f"{server.address}/?devices.power_dbm={FIRST_DBM}&devices.density_per_km2={demand}{more_query}")
    user.page.wait_for_function(_ANSWERED, polling=200, timeout=3 * _MOVE_MS)
    slider(user.page, "power_dbm").focus()
    return user


def measure(title: str, users: list[User], steps: list[int], server: Server, seconds: float) -> Run:
    """In each round all users move at once. No round starts after `seconds`."""
    print(f"{title}…", file=sys.stderr)
    run, deadline = Run(title), time.monotonic() + seconds
    process = psutil.Process(server.process_id)
    before_s = sum(process.cpu_times()[:2])
    for step in steps:
        for user in users:
            user.page.evaluate(_WATCH, _MOVE_MS)
        for user in users:
            user.press(step)
        for user in users:
            user.page.evaluate("window.move")
        run.moves += [user.outcome() for user in users]
        run.memory_mib.append(process.memory_info().rss / MIB)
        if time.monotonic() > deadline:
            break
    run.processor_s = sum(process.cpu_times()[:2]) - before_s
    for user in users:
        run.errors += user.errors
        user.errors.clear()
    return run


def first_answer(browser: Browser, server: Server) -> float:
    """From opening the address until both headline figures and the map are there."""
    page, started = browser.new_page(), time.perf_counter()
    page.goto(server.address)
    page.wait_for_function(_ANSWERED, polling=50, timeout=3 * _MOVE_MS)
    seconds = time.perf_counter() - started
    page.close()
    return seconds


def runs(browser: Browser, server: Server, sessions: int, moves: int, seconds: float) -> Iterator[Run]:
    alone = arrive(browser, server, 4000)
    yield (cold := measure("1 session, new values", [alone], [1] * moves, server, seconds))
    yield measure("1 session, cached values", [alone], [-1] * len(cold.moves), server, seconds)
    alone.page.context.close()
    if sessions > 1:
        crowd = [arrive(browser, server, 4100 + 100 * number) for number in range(sessions)]
        yield measure(f"{sessions} sessions at once, new values", crowd, [1] * moves, server, seconds)


def table(measured: list[Run]) -> str:
    lines = [
        "| slider moved | moves | three constraints and the map, median / slowest (s) | exact and whole pixels after "
        "that, median / slowest (s) | errors | mixed up | server processor time per move (s) | "
        "server memory at each quarter of the run (MiB) |",
        "| --- " * 8 + "|",
    ]
    for run in measured:
        times = ([move.three_s for move in run.moves], [move.exact_s for move in run.moves])
        spans = [f"{statistics.median(each):.2f} / {max(each):.2f}" for each in times]
        memory = ", ".join(f"{run.memory_mib[(len(run.memory_mib) - 1) * quarter // 4]:.0f}" for quarter in range(5))
        work_s = f"{run.processor_s / len(run.moves):.2f}"
        cells = [run.title, len(run.moves), *spans, len(run.errors), run.mixed_up, work_s, memory]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=10, choices=range(1, 21), metavar="1..20")
    parser.add_argument("--moves", type=int, default=8, choices=range(1, MOST_MOVES + 1), metavar=f"1..{MOST_MOVES}")
    parser.add_argument("--seconds", type=float, default=90, help="after which a run starts no further move")
    arguments = parser.parse_args()
    if not find_chromium():
        parser.error("this benchmark needs chromium on PATH")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        started = time.perf_counter()
        with serving(Path(folder)) as server:
            print(f"The command gives its address after {time.perf_counter() - started:.1f} s.")
            print(f"Opened at once, the first page has its answer {first_answer(browser, server):.1f} s later.\n")
            measured = list(runs(browser, server, arguments.sessions, arguments.moves, arguments.seconds))
    print(table(measured))
    for error in {error for run in measured for error in run.errors}:
        print(error, file=sys.stderr)
    return int(any(run.errors or run.mixed_up for run in measured))


if __name__ == "__main__":
    sys.exit(main())
