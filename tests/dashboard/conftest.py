import html
import os
import re
from collections import defaultdict
from urllib.parse import urljoin

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest

from benchmarks import driving
from dashboard.choices import tab_name


def draw_no_map(route):
    """Streamlit's map module, with everything that it exports replaced by a component that draws nothing."""
    names = re.findall(r" as ([\w$]+)", route.fetch().text().rpartition("export{")[2])
    exports = ", ".join(f"nothing as {name}" for name in names)
    module = f"const nothing = () => null; nothing.default = nothing; export {{{exports}}}"
    route.fulfill(body=module, content_type="text/javascript")


def new_tab(chromium, maps, options):
    page = chromium.new_context(**options).new_page()
    page.set_default_timeout(driving.PATIENCE_MS)
    if not maps:  # Without a graphics card they are most of a page's time.
        page.route("**/DeckGlJsonChart.*.js", draw_no_map)
    return page


def forget_user(page):
    """Leaves the dashboard for an address of the same origin that runs no script, and clears what it stored."""
    page.goto(urljoin(page.url, "/_stcore/health"))
    page.evaluate("localStorage.clear(), sessionStorage.clear()")
    page.context.clear_cookies()
    page.mouse.move(0, 0)


class App:
    """The dashboard without a browser. A browser would run the page again when work ends; here `run` does."""

    def __init__(self, root, query):
        self.test = AppTest.from_file(str(root / "app.py"), default_timeout=180)
        self.test.query_params.update(query)

    @property
    def session(self):
        return self.test.session_state["session"]

    @property
    def scenario(self):
        return self.session.scenario

    def run(self, wait=True):
        self.test.run()
        while wait and self.session.awaited and not self.test.exception:
            for task in self.session.awaited:
                assert self.session.client.job(task).done.wait(180)
            self.test.run()
        assert not self.test.exception, self.test.exception[0].value
        return self

    def go(self, page, tab=None):
        self.test.switch_page(f"pages/{page}.py")
        self.session.view = {key: value for key, value in self.session.view.items() if key != "view"}
        if tab:
            self.session.view |= {"view": tab_name(tab)}
        return self.run()

    def widget(self, kind, label):
        return next(each for each in self.test.get(kind) if each.label == label)

    def set(self, kind, label, value, wait=True):
        self.widget(kind, label).set_value(value)
        return self.run(wait)

    def click(self, label, wait=True):
        self.widget("button", label).click()
        return self.run(wait)

    @property
    def markup(self):
        return "\n".join(each.proto.body for each in self.test.get("html") if "<style>" not in each.proto.body)

    @property
    def text(self):
        return html.unescape(re.sub(r"<[^>]+>", "", self.markup))


@pytest.fixture
def app(root, monkeypatch):
    opened = []
    monkeypatch.setattr("dashboard.jobs.AT_REST_S", 0)
    # Each new AppTest would search every installed package for components. The dashboard uses none.
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)

    def open_app(query=None, wait=True, page=None):
        opened.append(App(root, query or {}))
        if page:
            opened[-1].test.switch_page(f"pages/{page}.py")
        return opened[-1].run(wait)

    yield open_app
    for each in opened:
        each.session.client.present = lambda: False


@pytest.fixture(scope="session")
def chromium():
    if not driving.find_chromium():
        if os.environ.get("TVWS_REQUIRE_BROWSER"):
            pytest.fail("TVWS_REQUIRE_BROWSER is set, but there is no chromium on PATH")
        pytest.skip("needs chromium on PATH")
    with driving.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory, private_cache):
    with driving.serving(tmp_path_factory.mktemp("server"), cache=private_cache) as running:
        yield running


@pytest.fixture(scope="session")
def idle_tabs():
    """By their options. A used tab keeps Streamlit's compiled scripts, and so opens a page in half the time."""
    return defaultdict(list)


@pytest.fixture
def visit(chromium, request, idle_tabs):
    """Opens the dashboard as a new user. The test fails on an error in the console, or a request to another host."""
    taken, faults = [], []

    def note_error(message):
        # Given the address of a page, Streamlit first looks for its server under that address.
        if message.type == "error" and not re.search(r"/\w+/_stcore/(health|host-config)", message.location["url"]):
            faults.append(message.text)

    def note_request(made):
        if not made.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(made.url)

    listeners = {"console": note_error, "pageerror": lambda error: faults.append(str(error)), "request": note_request}

    def open_page(address="", width=1366, height=1000, maps=True, **options):
        if not address.startswith("http"):
            address = f"{request.getfixturevalue('server').address}/{address}"
        idle = idle_tabs[maps, *options.items()]
        page = idle.pop() if idle else new_tab(chromium, maps, options)
        taken.append((page, idle))
        page.set_viewport_size({"width": width, "height": height})
        for event, listener in listeners.items():
            page.on(event, listener)
        page.goto(address)
        driving.settle(page)
        return page

    yield open_page
    for page, idle in reversed(taken):
        faults += page.get_by_test_id("stException").all_inner_texts()
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
        forget_user(page)
        idle.append(page)
    assert not faults
