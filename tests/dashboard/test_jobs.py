import os
import threading
import time

import psutil
import pytest

from dashboard.jobs import LONG_S, Client, Kind, Queue, Task, call
from tvws.answers.editing.presets import preset
from tvws.core.errors import InputError, TvwsError

HEAVY = 2 * LONG_S
LIMIT_S = 300
"""Only keeps a broken test from hanging. On a busy machine, work apart gets a tenth of a core to start with."""


class Work:
    """Reports progress until it is let go."""

    def __init__(self, name="work"):
        self.name, self.calls = name, 0
        self.started, self.let_go, self.reported = threading.Event(), threading.Event(), threading.Event()

    def __call__(self, progress):
        self.calls += 1
        self.started.set()
        while not self.let_go.wait(0.005):
            try:  # noqa: SIM105
                progress("Working", 0.5)
            except Exception:  # A sweep goes on after an error at one point, and must still be stopped.
                pass
            self.reported.set()
        return self.name

    def task(self, slot="solve", **options):
        return Task(slot, self.name, self.name, self, **options)

    def goes_on(self):
        for _ in range(3):
            self.reported.clear()
            assert self.reported.wait(LIMIT_S)


@pytest.fixture
def work():
    made = []
    yield lambda name="work": made.append(Work(name)) or made[-1]
    for each in made:
        each.let_go.set()


def finished(job):
    assert job.done.wait(LIMIT_S)
    return job


def test_two_users_share_one_job(work):
    queue, shared = Queue(), work()
    jobs = [queue.submit(Client(), shared.task()) for _ in range(2)]
    shared.let_go.set()
    assert [finished(job).result() for job in jobs] == ["work", "work"]
    assert shared.calls == 1


def test_a_superseded_job_is_stopped_and_can_be_asked_for_again(work):
    queue, client, old = Queue(), Client(), work("old")
    job = queue.submit(client, old.task())
    old.goes_on()
    queue.submit(client, work("new").task())
    assert finished(job).stopping
    old.let_go.set()
    assert finished(queue.submit(client, old.task())).result() == "old"


def test_a_job_goes_on_until_the_last_user_leaves_it(work):
    queue, first, second, shared = Queue(), Client(), Client(), work()
    job = queue.submit(first, shared.task())
    queue.submit(second, shared.task())
    queue.withdraw(first, lambda _: True)
    shared.goes_on()
    second.present = lambda: False
    assert finished(job).stopping


def test_a_lone_visitor_waits_behind_no_other_user(work):
    queue, host, reloaded, visitor = Queue(), Client(), Client(), Client()
    host.is_visitor, reloaded.connected = False, lambda: False
    queue.submit(host, work("solved ahead").task(seconds=HEAVY))
    queue.submit(reloaded, work("before the reload").task(seconds=HEAVY))
    assert queue.ahead(queue.submit(visitor, work("own").task(seconds=HEAVY)), visitor) == 0


def test_heavy_jobs_take_turns_and_light_ones_pass(work):
    queue, late, first, second, light = Queue(), Client(), work("first"), work("second"), work("light")
    queue.submit(Client(), first.task(seconds=HEAVY))
    waiting = queue.submit(late, second.task(seconds=HEAVY))
    light.let_go.set()
    assert finished(queue.submit(Client(), light.task())).result() == "light"
    first.goes_on()
    assert not second.started.is_set()
    assert queue.ahead(waiting, late) == 1
    first.let_go.set()
    assert second.started.wait(LIMIT_S)


def test_a_misjudged_light_job_leaves_the_light_lane(work):
    queue, slow, quick = Queue(light_jobs=1, light_s=0.05), work("slow"), work("quick")
    queue.submit(Client(), slow.task())
    quick.let_go.set()
    assert finished(queue.submit(Client(), quick.task())).result() == "quick"


def test_needed_jobs_overtake_extras_which_wait_for_an_empty_lane(work):
    queue, running, extra, needed = Queue(light_s=LIMIT_S), work("running"), work("extra"), work("needed")
    queue.submit(Client(), running.task())
    queue.submit(Client(), extra.task(kind=Kind.EXTRA))
    queue.submit(Client(), needed.task())
    running.let_go.set()
    needed.goes_on()
    assert not extra.started.is_set()
    needed.let_go.set()
    assert extra.started.wait(LIMIT_S)


def test_an_error_reaches_the_user_and_frees_the_lane(work):
    def refuse(_):
        raise InputError("refused")

    queue, after = Queue(), work()
    job = queue.submit(Client(), Task("solve", "bad", "Bad", refuse, seconds=HEAVY))
    queue.submit(Client(), after.task(seconds=HEAVY))
    with pytest.raises(InputError, match="refused"):
        finished(job).result()
    assert after.started.wait(LIMIT_S)


def in_subprocess(queue, name, function, *arguments, client=None):
    return queue.submit(client or Client(), Task(name, name, name, call(function, *arguments), HEAVY, Kind.SUBPROCESS))


def test_work_apart_takes_no_turn_from_a_solve_and_its_process_ends_with_it(work):
    queue, client, solve = Queue(), Client(), work()
    process = psutil.Process(finished(in_subprocess(queue, "who", os.getpid)).result())
    assert process.pid != os.getpid() and process.nice() >= min(psutil.Process().nice() + 10, 19)
    endless = in_subprocess(queue, "sweep", time.sleep, 3600, client=client)
    queue.submit(Client(), solve.task(seconds=HEAVY))
    solve.goes_on()
    assert endless.started is not None
    queue.withdraw(client, lambda _: True)
    assert finished(endless).stopping and not process.is_running()


def test_a_solve_apart_waits_for_its_like_but_for_no_sweep_and_no_far_longer_one(work, monkeypatch):
    monkeypatch.setattr("dashboard.jobs.processes.run", lambda given, progress: given(progress))
    queue = Queue()
    for name, seconds, kind in (
        ("sweep", 60, Kind.SUBPROCESS),
        ("exact", 1200, Kind.EXTRA),
        ("combined", 60, Kind.EXTRA),
    ):
        queue.submit(Client(), (running := work(name)).task(seconds=seconds, kind=kind))
        running.goes_on()
    second = queue.submit(client := Client(), work("second").task(seconds=70, kind=Kind.EXTRA))
    assert queue.ahead(second, client) == 1


def test_a_refusal_and_a_crash_apart_are_explained_and_the_next_work_is_done():
    queue = Queue()
    with pytest.raises(TvwsError, match="ended"):
        finished(in_subprocess(queue, "crash", os._exit, 1)).result()
    with pytest.raises(InputError, match="no preset"):
        finished(in_subprocess(queue, "refusal", preset, "none")).result()
    assert finished(in_subprocess(queue, "noise", print, "not an answer")).result() is None


def test_a_change_stops_the_work_that_rests_on_what_changed_and_delays_work_apart(work, monkeypatch):
    monkeypatch.setattr("dashboard.jobs.AT_REST_S", 3600)
    queue, client = Queue(light_jobs=3), Client()
    jobs = {
        basis: queue.submit(client, work(str(basis)).task(str(basis), basis=basis)) for basis in ("old", "kept", None)
    }
    queue.move_on(client, {"kept"})
    late = in_subprocess(queue, "late", os.getpid, client=client)
    assert finished(jobs["old"]).stopping
    for basis in ("kept", None):
        jobs[basis].task.work.goes_on()
    queue.withdraw(client, lambda _: True)
    assert finished(late).stopping and late.started is None
