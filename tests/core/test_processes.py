import multiprocessing
import operator
import os
import sys
from functools import partial

import psutil
import pytest

from tvws.core.errors import TvwsError
from tvws.core.limits import MIB
from tvws.core.runtime import processes


def script(text):
    """Work that a process can unpickle without importing the tests."""
    return partial(exec, text, {})


def busy(progress):
    progress(str(os.getpid()), 0.5)
    while True:
        pass


def unchecked(memory_bytes, cpu_s, work):
    return work()


def test_progress_is_heard_and_a_listener_that_raises_ends_the_process():
    def stop(stage, fraction):
        if fraction == 0.5:
            raise InterruptedError(int(stage))

    with pytest.raises(InterruptedError) as stopped:
        processes.run(busy, stop)
    assert not psutil.pid_exists(stopped.value.args[0])


@pytest.mark.wine_lacks("other processes' memory and processor time")
def test_confined_work_is_held_to_its_memory_and_time(monkeypatch):
    assert processes.confined(partial(bytes, 3 * MIB), 500 * MIB, 60) == bytes(3 * MIB)
    monkeypatch.setattr(processes.child, "within", unchecked)  # As on Windows, which has no such limits.
    with pytest.raises(processes.Died):
        processes.confined(script("import time; held = b'x' * 300_000_000; time.sleep(30)"), 200 * MIB, 60)
    with pytest.raises(processes.Died):
        processes.confined(script("import time\nwhile time.process_time() < 5: pass"), 500 * MIB, 1)


def test_an_item_that_keeps_killing_its_process_costs_no_other(tmp_path):
    tries = tmp_path / "tries"
    deadly = script(f"import os; print('x', end='', file=open({str(tries)!r}, 'a'), flush=True); os._exit(9)")
    found = dict(processes.each(operator.call, [partial(abs, -1), deadly, partial(abs, -3)], 2, lambda done: None))
    assert isinstance(found.pop(1), processes.Died) and found == {0: 1, 2: 3}
    assert tries.read_text() == "xxx"


@pytest.mark.wine_lacks("PssCaptureSnapshot, which os.getppid calls")
def test_a_process_can_be_started_from_a_daemon_such_as_a_dask_worker(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    assert processes.confined(os.getppid, 500 * MIB, 60) == os.getpid()


def test_a_process_that_cannot_start_is_not_taken_for_one_that_ran_out_of_memory(monkeypatch, tmp_path):
    (tmp_path / "tvws.py").write_text("raise ImportError")
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    with pytest.raises(TvwsError, match="cannot start a second process"):
        processes.confined(os.getpid, 500 * MIB, 60)
