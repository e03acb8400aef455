"""A published study behind nginx with a login, set up on loopback from the very lines in docs/publishing.md."""

import base64
import hashlib
import http.client
import json
import re
import shutil
import ssl
import subprocess
import time

import pytest
from playwright.sync_api import expect

import tvws
from benchmarks import driving
from tvws.core.notes.phrases import percent

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not (shutil.which("nginx") and shutil.which("openssl")), reason="needs nginx and openssl"),
]

LOGIN = {"username": "visitor", "password": "made up for this test"}
STUDY = """title = "The vale"
[layout]
kind = "region"
stations = "stations.csv"
bounds = [9.7, 49.8, 10.3, 50.2]
pixel_km = 12
channel_plan = "europe"
channels = [21, 22, 23]
[protection]
subdivisions = 1
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxy")
    (folder / "stations.csv").write_text("name,latitude,longitude,channel,erp_kw,height_m\nNorth,50.1,10,21,5,100\n")
    (folder / "vale.toml").write_text(STUDY)
    return folder


def configuration(root, folder, port, dashboard):
    server = re.search(r"```nginx\n(.*?)```", (root / "docs/publishing.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    here = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:8501": dashboard,
        "/etc/ssl": str(folder),
        "/etc/nginx": str(folder),
    }
    for documented, own in here.items():
        assert documented in server
        server = server.replace(documented, own)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    one_process = f"daemon off; master_process off; pid {folder}/nginx.pid;"
    return f"{one_process} events {{}} http {{ access_log off; {paths} {server} }}"


@pytest.fixture(scope="module")
def port(chromium, root, folder, private_cache):
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=tvws -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*making.split(), "-keyout", "tvws.key", "-out", "tvws.crt"], cwd=folder, check=True)
    hashed = base64.b64encode(hashlib.sha1(LOGIN["password"].encode()).digest()).decode()
    (folder / "tvws.htpasswd").write_text(f"{LOGIN['username']}:{{SHA}}{hashed}\n")
    with driving.serving(folder, cache=private_cache, arguments=["vale.toml"]) as server:
        server.await_words("Ready: vale", 1, driving.PATIENCE_MS / 1000)
        port = driving.free_port()
        (folder / "nginx.conf").write_text(configuration(root, folder, port, server.address))
        nginx = subprocess.Popen(["nginx", "-p", folder, "-e", "stderr", "-c", folder / "nginx.conf"])
        try:
            while not driving.listens(port):
                assert nginx.poll() is None
                time.sleep(0.1)
            yield port
        finally:
            nginx.kill()
            nginx.wait()


def fetch(folder, port, path, password=None):
    trusting = ssl.create_default_context(cafile=folder / "tvws.crt")
    connection = http.client.HTTPSConnection("127.0.0.1", port, context=trusting)
    login = base64.b64encode(f"{LOGIN['username']}:{password}".encode()).decode()
    connection.request("GET", path, headers={"Authorization": f"Basic {login}"} if password else {})
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def test_only_a_visitor_who_logs_in_gets_the_answer_and_it_is_in_the_first_response(folder, port):
    share = percent(tvws.solve(tvws.Scenario.load(folder / "vale.toml")).admission_ratio)
    for path in ("/?preset=vale", "/share", "/_stcore/health", "/_stcore/stream"):
        assert [fetch(folder, port, path, password)[0] for password in (None, "wrong")] == [401, 401]
    for path in ("/", "/?preset=vale"):
        status, page = fetch(folder, port, path, LOGIN["password"])
        assert status == 200 and f"<b>{share}</b> of demand" in page and "takes the ground as flat" in page
    assert "of demand" not in fetch(folder, port, "/?preset=vale&devices.power_dbm=9", LOGIN["password"])[1]


def test_sliders_links_uploads_downloads_and_a_reload_pass_through_the_proxy(chromium, folder, port):
    expect.set_options(timeout=driving.PATIENCE_MS)
    address = f"https://127.0.0.1:{port}"
    louder = tvws.solve(tvws.Scenario.load(folder / "vale.toml").replace({"devices.power_dbm": 35}))
    with chromium.new_context(http_credentials=LOGIN, ignore_https_errors=True) as context:
        page = context.new_page()
        page.set_default_timeout(driving.PATIENCE_MS)
        page.goto(f"{address}/?preset=vale")
        driving.settle(page)
        expect(page.locator("#preview")).to_have_count(0)
        driving.slider(page, "power_dbm").press("PageUp")
        expect(page.locator(".figure .count")).to_contain_text(f"{percent(louder.admission_ratio)} of demand")

        driving.go(page, "share")
        expect(page.locator("code")).to_have_text(f"{address}/?preset=vale&devices.power_dbm=35")
        pixels = json.loads(driving.download(page, "GeoJSON"))["features"]
        assert sum(each["properties"]["admitted"] for each in pixels) == pytest.approx(louder.admitted, rel=1e-4)

        driving.go(page, "channels", "Areas")
        ring = [[9, 49], [11, 49], [11, 51], [9, 51], [9, 49]]
        area = {
            "type": "Feature",
            "properties": {"name": "All"},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        past_nginxs_own_limit = json.dumps(area).encode() + b" " * 2**21
        file = {"name": "all.geojson", "mimeType": "application/json", "buffer": past_nginxs_own_limit}
        page.locator("input[type=file]").set_input_files(file)
        for _ in range(2):
            expect(page.get_by_text(f"The areas add up to {louder.admitted:,.0f} devices")).to_be_visible()
            driving.settle(page)
            page.reload()
