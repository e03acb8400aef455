"""What `tvws dashboard` runs: Streamlit, with the model loaded before the first visitor comes."""

import gc
import threading
from importlib import import_module
from pathlib import Path

from starlette.middleware import Middleware
from streamlit import net_util
from streamlit.web import cli
from streamlit.web.server.starlette import starlette_app

from dashboard import work
from dashboard.ahead import Ahead
from dashboard.host import HOST
from dashboard.preview import Preview
from tvws.answers.editing.catalogue import Catalogue
from tvws.answers.editing.differences import Stops
from tvws.answers.storage import cache

_FOR_THE_FIRST_PAGES = ("dashboard.shell", "dashboard.cards", "dashboard.maps", "dashboard.exclusions")


def main(flags: list[str], catalogue: Catalogue, stops: Stops) -> None:
    """Serve the dashboard until the process is stopped, and meanwhile solve the published studies and their stops.

    `flags` are those of `streamlit run`, which reads its other settings from the .streamlit folder beside app.py.
    """
    for module in _FOR_THE_FIRST_PAGES:
        import_module(module)
    cache.code_version()  # It parses the source, which Python 3.11 cannot do in two threads at once.
    gc.freeze()  # The collector would otherwise walk through all the libraries' objects while a slider waits.
    threading.Thread(target=work.warm_up, name="dashboard-warm-up", daemon=True).start()
    HOST.publish(catalogue, stops)
    threading.Thread(target=Ahead(HOST).run, name="dashboard-ahead", daemon=True).start()
    _stay_offline()
    _add_preview()
    cli.main(["run", str(Path(__file__).resolve().parent.parent / "app.py"), *flags], prog_name="streamlit")


def _add_preview() -> None:
    """Put `Preview` around Streamlit's own middleware. `streamlit run` has no setting for that."""
    usual = starlette_app.create_streamlit_middleware
    vars(starlette_app).update(create_streamlit_middleware=lambda: [Middleware(Preview), *usual()])


def _stay_offline() -> None:
    """Stop Streamlit from asking outside hosts for this machine's address.

    It asks when it starts on all interfaces, and whenever a page from another origin connects. No setting prevents the
    second. A page that comes from the dashboard's own address needs neither answer.
    """
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
