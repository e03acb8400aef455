"""A dashboard on loopback and a browser to drive it, for the benchmark and the browser tests."""

import io
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from ctypes.util import find_library
from pathlib import Path
from typing import NamedTuple

from PIL import Image
from playwright.sync_api import Browser, Locator, Page, sync_playwright

PATIENCE_MS = 180_000
"""Long enough for the numerical code to compile on a busy machine."""

_FLAGS = ["--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update"]
_SWIFTSHADER = ["--disable-gpu", "--enable-unsafe-swiftshader"]
_MESA = ["--enable-gpu", "--use-angle=gl-egl", "--ignore-gpu-blocklist", "--disable-gpu-compositing"]
"""Both draw WebGL without a graphics card. Mesa keeps its compiled shaders, so a map takes a tenth of the time."""
_START_S = 90
_LINKS = '[data-testid="stTopNavLink"]'

# The script has ended, no work is awaited, and no element is stale or still loading.
_SETTLED = """() => document.querySelector('[data-test-script-state="notRunning"] h1') &&
    !document.querySelector('.st-key-progress, [data-stale="true"], [data-testid="stSkeleton"]')"""


class Server(NamedTuple):
    address: str
    process_id: int
    log: Path

    def await_words(self, words: str, count: int, seconds: float) -> None:
        """Until the server has printed them that often."""
        deadline = time.monotonic() + seconds
        while (said := self.log.read_text(errors="replace")).count(words) < count:
            if time.monotonic() > deadline or "Traceback" in said or "could not be solved" in said:
                raise RuntimeError(f"The studies were not solved:\n{said}")
            time.sleep(0.1)


@contextmanager
def serving(
    folder: Path, python: str = sys.executable, cache: Path | None = None, arguments: Sequence[object] = ()
) -> Iterator[Server]:
    """`tvws dashboard`, run in `folder`, with its log there, and its cache unless another is given."""
    port = free_port()
    command = [python, "-m", "tvws", "dashboard", "--port", str(port), *map(str, arguments)]
    environment, log = os.environ | {"TVWS_CACHE_DIR": str(cache or folder / "cache")}, folder / "server.log"
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=subprocess.STDOUT)
    try:
        deadline = time.monotonic() + _START_S
        while not listens(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The dashboard did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield Server(f"http://127.0.0.1:{port}", process.pid, log)
    finally:
        process.kill()
        process.wait()


def free_port() -> int:
    """Return a port on loopback that nothing listens on."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def find_chromium() -> str | None:
    """The headless shell is the same engine without a window's furniture, and opens a page in half the time."""
    return next(filter(None, map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser"))), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(),
            args=_FLAGS + (_MESA if find_library("EGL_mesa") and find_library("GLESv2") else _SWIFTSHADER),
            env={**os.environ, "EGL_PLATFORM": "surfaceless"},
        )
        yield browser
        browser.close()


def settle(page: Page) -> None:
    page.wait_for_function(_SETTLED, polling=100, timeout=PATIENCE_MS)


def go(page: Page, name: str, tab: str | None = None) -> None:
    """Go to a page of the navigation bar by its address, and to one of its tabs, so that the session stays."""
    link = page.locator(f'a[href$="/{"" if name == "answer" else name}"]:is({_LINKS})')
    if link.first.get_attribute("aria-current") != "page":
        title = page.locator("h1").inner_text()
        link.first.click()
        page.wait_for_function(
            "title => ![title, undefined].includes(document.querySelector('h1')?.innerText)", arg=title
        )
    if tab:
        settle(page)
        page.get_by_role("tab", name=tab, exact=True).click()


def download(page: Page, label: str) -> bytes:
    settle(page)
    with page.expect_download() as started:
        page.get_by_role("button", name=label).first.click()
    return started.value.path().read_bytes()


def colours(shown: Locator) -> set[object]:
    """Red, green and blue of each that it shows."""
    return {colour for _, colour in Image.open(io.BytesIO(shown.screenshot())).convert("RGB").getcolors(10**6) or ()}


def slider(page: Page, name: str) -> Locator:
    """The handle of a what-if slider, by the name of its dial."""
    return page.locator(f'[class*="st-key-whatif_{name}_"]').get_by_role("slider")
