"""The dashboard asks no outside host for its own address. Mocks take the place of the network and of the server."""

import socket
import sys
from unittest.mock import MagicMock

import requests
from streamlit import net_util
from streamlit.testing.v1.util import patch_config_options
from streamlit.web import bootstrap
from streamlit.web.server import server_util

from dashboard import start
from tvws.cli import main


def test_serving_on_all_interfaces_looks_up_no_address(monkeypatch):
    get, new_socket, allowed = MagicMock(side_effect=OSError), MagicMock(), []
    new_socket().__enter__().connect.side_effect = OSError
    monkeypatch.setattr(requests, "get", get)
    monkeypatch.setattr(socket, "socket", new_socket)
    monkeypatch.setattr(net_util, "get_external_ip", net_util.get_external_ip.__wrapped__)
    monkeypatch.setattr(net_util, "get_internal_ip", net_util.get_internal_ip)

    def streamlit(*_, **__):
        """What Streamlit does when it starts, and when a page from elsewhere connects."""
        get.reset_mock()
        new_socket.reset_mock()
        monkeypatch.setattr(net_util, "_internal_ip", None)
        with patch_config_options({"server.address": "0.0.0.0", "server.headless": True}):
            bootstrap._print_url(False)
            allowed.append(server_util.is_url_from_allowed_origins("https://elsewhere.example"))

    streamlit()
    assert get.called and new_socket.called
    for name in ("threading", "gc", "HOST", "Ahead"):
        monkeypatch.setattr(start, name, MagicMock())
    monkeypatch.setattr(start.cli, "main", streamlit)
    monkeypatch.setattr("sys.path", [*sys.path])
    assert main(["dashboard", "--address", "0.0.0.0"]) == 0
    assert allowed == [False, False] and not get.called and not new_socket.called
