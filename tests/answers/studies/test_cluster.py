"""Real Dask schedulers and workers, in processes of their own on loopback."""

import json
import logging
import shutil
import signal
import socket
import subprocess
import threading

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import tvws
from tests.plain import region
from tests.propagation.landscapes import at, ground_of, hills, stations_at
from tvws.answers.pipeline import layouts
from tvws.answers.studies.cluster import _packed, solve_point
from tvws.answers.studies.sweep import sweep
from tvws.core.runtime import cluster, spread
from tvws.core.runtime.progress import listening
from tvws.households.links import LinkSampler
from tvws.propagation.station_paths import Pixels, predict_losses
from tvws.propagation.terrain_paths import PathSettings
from tvws.readers.files import OnDisk

POWER = "devices.power_dbm"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
needs_dask = pytest.mark.wine_lacks("Windows' coarse clock, whose equal readings Dask waits for without end")

# Loaded by a worker: the first to begin the 25 dBm point leaves its process id in a file, and hangs.
HANG_ONCE = """
import os, pathlib, time
from tvws.answers.studies import cluster
from tvws.answers.studies.measure import attempt
mark = pathlib.Path({mark!r})
def hang_once(scenario, *rest):
    if scenario.devices[0].power_dbm == 25 and not mark.exists():
        mark.write_text(str(os.getpid()))
        time.sleep(600)
    return attempt(scenario, *rest)
cluster.attempt = hang_once
"""
HANG_IN_SURVEY = """
import os, pathlib, time
from tvws.propagation import station_paths
mark = pathlib.Path({mark!r})
def hang_once(*given, losses_db=station_paths.mast_losses_db):
    try:
        with mark.open("x") as file:
            file.write(str(os.getpid()))
    except FileExistsError:
        return losses_db(*given)
    time.sleep(600)
station_paths.mast_losses_db = hang_once
"""
DEADLY = """
import os
from tvws.answers.studies import cluster
from tvws.answers.studies.measure import attempt
cluster.attempt = lambda study, *rest: os._exit(9) if study.devices[0].power_dbm == 25 else attempt(study, *rest)
"""
OTHER_CODE = """
from tvws.answers.storage import cache
cache.code_version = lambda: "another release"
"""


@pytest.fixture
def dask_cluster(python, until, tmp_path):
    processes = []

    def start(workers, preload="pass\n"):
        file = tmp_path / "scheduler.json"
        processes.append(python("-m", "dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file, **QUIET))
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        (tmp_path / "preload.py").write_text(preload)
        options = ("--no-nanny", "--nthreads", 1, "--preload", tmp_path / "preload.py")
        processes.extend(python("-m", "dask", "worker", address, *LOOPBACK, *options, **QUIET) for _ in range(workers))
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=180) if workers else None
        return address, processes

    yield start
    for process in processes:
        process.kill()


def killing(mark, killed):
    """A listener that kills the worker that has left its process id."""

    def listen(stage, fraction):
        if not killed and mark.exists() and mark.read_text():
            killed.append(int(mark.read_text()))
            psutil.Process(killed[0]).kill()

    return listen


@needs_dask
def test_files_travel_and_a_killed_worker_loses_nothing(dask_cluster, region, tmp_path):
    mark, vary, killed = tmp_path / "hanging", {POWER: [20, 25, 400, 30, 35], "devices.per_person": [1]}, []
    address, _ = dask_cluster(2, HANG_ONCE.format(mark=str(mark)))

    table = sweep(region, vary, ["cci", "combined"], scheduler=address, cache=False, progress=killing(mark, killed))
    assert killed
    assert (table.error != "").tolist() == [False] * 4 + [True] * 2 + [False] * 4
    pd.testing.assert_frame_equal(table, sweep(region, vary, ["cci", "combined"], workers=1), rtol=1e-9)


@needs_dask
def test_a_survey_on_a_cluster_that_loses_a_worker_equals_that_of_one_process(dask_cluster, tmp_path, monkeypatch):
    stations = stations_at([-60, -60, 0, 60, 60], [-70, 70, 0, -70, 70])
    given = ground_of(hills(30)), stations, 600, 200, Pixels(*at(np.linspace(-80, 80, 500), 9)), PathSettings()
    alone, mark, killed = predict_losses(*given), tmp_path / "hanging", []
    study = region()
    drawing = LinkSampler(
        layouts.bare_layout(study), layouts.patches(study), layouts.protected_homes(study), 300, 0.5, None
    )
    address, _ = dask_cluster(2, HANG_IN_SURVEY.format(mark=str(mark)))

    with tvws.on_cluster(address), listening(killing(mark, killed)):
        together = predict_losses(*given)
        with monkeypatch.context() as patch:  # The true passes of a solve, on the worker that is left.
            patch.setattr("tvws.interference.cci._WORTH_SENDING", 0)
            patch.setattr("tvws.interference.cci.threads", None)
            solved = tvws.solve(region(), cache=False)
            patch.setattr("tvws.core.runtime.spread.threads.each", None)
            links = drawing.links(slice(0, len(drawing.receivers)), "Linking")
        with pytest.raises(tvws.TvwsError, match=r"^A task failed on the Dask worker at .*ZeroDivisionError"):
            list(spread.each(divmod, 1, [1, 0]))
    assert killed
    assert np.diff(alone.starts).all()
    np.testing.assert_equal(vars(together), vars(alone))
    np.testing.assert_equal(links, drawing.links(slice(0, len(drawing.receivers)), "Linking"))
    assert solved.allocation.equals(tvws.solve(region(), cache=False).allocation)


GROWN = threading.Event()


def once_grown(shared, item):
    assert GROWN.wait(60), "the cluster never grew"
    return shared + item


@needs_dask
def test_an_adaptive_cluster_grows_with_the_work_and_is_left_empty(until):
    options = {"processes": False, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, protocol="tcp", **options) as adaptive:
        adaptive.adapt(minimum=0, maximum=4, interval="50ms")

        def watch(stage, fraction):
            if len(adaptive.scheduler.workers) == 4:
                GROWN.set()

        with tvws.on_cluster(adaptive.scheduler_address), listening(watch):
            assert list(spread.each(once_grown, 100, range(40))) == list(range(100, 140))
            until(lambda: not adaptive.scheduler.tasks)


def test_none_of_dasks_logs_speaks_during_the_work():
    logs = [logging.getLogger(name) for name in logging.root.manager.loggerDict if name.startswith("distributed")]
    with cluster.quiet():
        assert [log.name for log in logs if log.isEnabledFor(logging.CRITICAL)] == []
    assert logging.getLogger("distributed.client").isEnabledFor(logging.WARNING)


def test_a_point_takes_its_ground_along(root, tmp_path):
    shutil.copytree(root / "examples", tmp_path / "here")
    scenario = tvws.Scenario.load(tmp_path / "here/terrain.toml").replace(
        {"layout.pixel_km": 10, "protection.scope": "centre"}
    )
    point, expected = _packed(scenario, ["aci"]), tvws.solve(scenario, "aci").admission_ratio
    shutil.rmtree(tmp_path / "here")
    assert not any(isinstance(file, OnDisk) for file in point[1].values())
    assert solve_point(False, point)[0]["admission_ratio"] == expected


@needs_dask
def test_a_point_that_kills_its_worker_gets_an_error(dask_cluster, coarse, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    table = sweep(coarse, {POWER: [25, 20]}, ["aci"], scheduler=dask_cluster(2, DEADLY)[0])
    assert "died" in table.error[0]
    assert table.admission_ratio.notna().tolist() == [False, True]


@needs_dask
def test_a_worker_with_other_code_is_refused(dask_cluster, coarse, monkeypatch):
    address, _ = dask_cluster(1, OTHER_CODE)
    with pytest.raises(tvws.TvwsError, match=r"worker at tcp://127.0.0.1:\d+ has other code"):
        sweep(coarse, {POWER: [20]}, scheduler=address)
    monkeypatch.setattr(cluster, "_refuse_other_code", lambda *_: None)  # As if it had joined later.
    with pytest.raises(tvws.TvwsError, match="has other code"):
        sweep(coarse, {POWER: [20]}, scheduler=address)


@needs_dask
def test_a_cluster_without_workers_or_whose_scheduler_dies_is_explained(dask_cluster, coarse, monkeypatch):
    address, (scheduler,) = dask_cluster(0)
    with monkeypatch.context() as patch, pytest.raises(tvws.TvwsError, match="has had no worker"):
        patch.setattr(cluster, "NO_WORKERS_S", 0)
        sweep(coarse, {POWER: [20]}, scheduler=address)
    monkeypatch.setattr(cluster, "CONNECT_S", 2)
    with pytest.raises(tvws.TvwsError, match="was lost"):
        sweep(coarse, {POWER: [20]}, scheduler=address, progress=lambda *_: scheduler.kill())


@pytest.mark.parametrize("listens", [False, True])
@needs_dask
def test_an_unreachable_or_misspelt_scheduler_is_explained(coarse, monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_S", 1)
    with socket.socket() as silent, pytest.raises(tvws.TvwsError, match="No Dask scheduler answered"):
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        sweep(coarse, {POWER: [20]}, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    with pytest.raises(tvws.InputError, match="not an address"):
        sweep(coarse, {POWER: [20]}, scheduler="tcp://127.0.0.1:port")


def test_a_script_without_a_main_guard_gets_workers_and_lost_ones_are_replaced(python, coarse, tmp_path):
    (tmp_path / "script.py").write_text("""
import psutil, tvws
from tvws.answers.studies.sweep import sweep
print("started")
killed = []
def kill_every_worker_once(stage, fraction):
    if fraction > 0 and not killed:
        killed.extend(psutil.Process().children())
        for worker in killed:
            worker.kill()
coarse = tvws.Scenario().replace({"layout.pixel_km": 5})
vary = {"devices.power_dbm": range(20, 26)}
table = sweep(coarse, vary, ["aci"], workers=2, cache=False, progress=kill_every_worker_once)
print(len(killed), len(psutil.Process().children()), *table.admission_ratio)
""")
    output, errors = python(tmp_path / "script.py", stdout=subprocess.PIPE, stderr=subprocess.PIPE).communicate()
    assert (output.split()[:3], errors) == (["started", "2", "0"], "")
    expected = sweep(coarse, {POWER: range(20, 26)}, ["aci"], workers=1).admission_ratio.tolist()
    assert list(map(float, output.split()[3:])) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("stop", [pytest.param("Ctrl-C", marks=pytest.mark.interrupts), "kill"])
def test_a_stopped_command_leaves_no_process_and_had_no_open_port(python, until, tmp_path, stop):
    vary = f"{POWER}={','.join(str(tenth / 10) for tenth in range(200))}"
    arguments = ("-m", "tvws", "sweep", "--vary", vary, "--constraint", "aci", "--workers", 2, "--no-cache")
    command = python(*arguments, "--out", tmp_path, stderr=subprocess.PIPE)
    until((tmp_path / ".sweep-journal").exists)
    parent = psutil.Process(command.pid)
    workers = parent.children()
    for process in (parent, *workers):
        assert not process.net_connections()
    command.kill() if stop == "kill" else command.send_signal(signal.SIGINT)
    errors = command.communicate()[1]  # The workers share this pipe, so it closes only when they have ended too.
    assert len(workers) == 2
    assert [path.name for path in tmp_path.iterdir()] == [".sweep-journal"]
    if stop == "Ctrl-C":
        assert command.returncode == 1
        assert "Run the same command to resume" in errors
        assert "Traceback" not in errors
