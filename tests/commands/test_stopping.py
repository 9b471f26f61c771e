"""Ctrl-C, `kill` and a closed terminal: nothing is waited for, and nothing is left behind."""

import http.client
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import fertsim

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")
PATIENCE = 120  # seconds, after which a process is taken to hang. No task here ends by itself.
WORK = """
import sys, threading
def work(task):
    sys.stderr.write("working\\n")
    threading.Event().wait()
"""
WAITING = """
import os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
import polars  # after which the system resumes an interrupted wait
from fertsim.processes import in_processes
from fertsim.parallel import in_order
from work import work
try:
    list({}(work, ["a", "b"], 2))
except KeyboardInterrupt:
    os._exit(130)
"""


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, *arguments], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("pool", "name"),
    [("in_order", "SIGINT"), *(("in_processes", name) for name in ("SIGINT", "SIGTERM", "SIGKILL"))],
)
def test_tasks_under_way_end_with_their_parent(tmp_path, pool, name):
    (tmp_path / "work.py").write_text(WORK)
    (tmp_path / "script.py").write_text(WAITING.format(pool))
    with started(tmp_path / "script.py", stderr=subprocess.PIPE) as parent:
        assert [parent.stderr.readline() for _ in "ab"] == ["working\n"] * 2
        parent.send_signal(signal.Signals[name])
        # The workers share this pipe, so it ends only when they all have.
        assert parent.communicate(timeout=PATIENCE)[1] == ""
        assert parent.returncode == (130 if name == "SIGINT" else -signal.Signals[name])


@contextmanager
def page_in(temporary):
    """The page's process and its host."""
    command = ["-m", "fertsim", "app", "--port", "0", "--no-browser"]
    with started(*command, stdout=subprocess.PIPE, env=os.environ | {"TMPDIR": str(temporary)}) as page:
        yield page, page.stdout.readline().split("//")[1].strip("/\n")


@contextmanager
def uploading(host, survey):
    connection = http.client.HTTPConnection(host)
    connection.request(
        "POST", f"/survey?name={survey.name}", survey.read_bytes(), {"Origin": f"http://{host}"}
    )
    with connection.getresponse() as response:  # it is fitted for as long as this is open
        assert response.status == 200
        yield


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "women.csv"
    fertsim.export_survey("modern", women=2000).write_csv(path)
    return path


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
@pytest.mark.slow
def test_a_survey_is_deleted_however_the_page_stops(tmp_path, survey, name):
    with page_in(tmp_path) as (page, host), uploading(host, survey):
        until(lambda: list(tmp_path.rglob(survey.name)))
        page.send_signal(signal.Signals[name])
        page.wait(PATIENCE)
        if name == "SIGKILL":
            until(lambda: not any(tmp_path.iterdir()))
        assert list(tmp_path.iterdir()) == []


def test_a_page_removes_what_a_power_cut_left_but_not_a_running_pages_files(tmp_path):
    with page_in(tmp_path):
        (running,) = tmp_path.iterdir()
        left, other = tmp_path / "fertsim-page-left", tmp_path / "fertsim-page-notes"
        for file in left / "in-use", left / "women.csv", other / "women.csv":
            file.parent.mkdir(exist_ok=True)
            file.touch()
        with page_in(tmp_path):
            assert (running.exists(), other.exists(), left.exists()) == (True, True, False)
