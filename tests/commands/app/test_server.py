"""The page's server: who may call it, what it does with uploads, and how its work is stopped."""

import http.client
import json
import tempfile
import threading
import time
from pathlib import Path

import pytest

from fertsim.commands.app import routes
from fertsim.commands.app.background import Cancelled
from fertsim.commands.app.guard import MAX_UPLOAD
from fertsim.commands.app.uploads import MAX_TABLE
from page_support import served

OWN = {"Origin": "http://127.0.0.1:{}"}


@pytest.fixture(scope="module")
def port():
    with served() as port:
        yield port


def request(port, method, path, headers, body=None):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request(method, path, body, {name: each.format(port) for name, each in headers.items()})
    return connection.getresponse()


def post(port, path, body):
    return json.loads(request(port, "POST", path, OWN, body).read().splitlines()[-1])


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/", {"Host": "localhost:{}", "Sec-Fetch-Site": "cross-site"}, 200),  # a link to it
        ("GET", "/", {"Host": "other.example:{}"}, 403),
        ("GET", "/", {"Origin": "http://other.example"}, 403),
        ("GET", "/", {"Origin": "http://127.0.0.1:1"}, 403),
        ("GET", "/static/page.js", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("GET", "/static/../guard.py", {}, 404),
        ("GET", "/answer", {}, 405),
        ("POST", "/answer", OWN, 200),
        ("POST", "/answer", {}, 403),
        ("POST", "/answer", {"Origin": "http://other.example"}, 403),
        ("POST", "/answer", {"Origin": "null"}, 403),
        ("POST", "/answer", OWN | {"Content-Length": str(routes.MAX_PLAN + 1)}, 413),
        ("POST", "/provinces", OWN | {"Content-Length": str(MAX_TABLE + 1)}, 413),
        ("POST", "/survey", OWN | {"Content-Length": str(MAX_UPLOAD + 1)}, 413),
        ("POST", "/survey", OWN | {"Transfer-Encoding": "chunked"}, 411),
    ],
)
def test_the_guard(port, method, path, headers, status):
    with request(port, method, path, headers) as response:
        assert response.status == status


def test_the_command_says_what_is_wrong(cli, port, monkeypatch):
    code, _, error = cli("app", "--port", port, "--no-browser")
    assert code == 2 and "in use. Give another" in error
    assert "1024 to 65535" in cli("app", "--port", 70_000)[2]
    assert "fr for French" in cli("app", "--language", "de")[2]
    monkeypatch.setattr("fertsim.commands.app.cli.find_spec", lambda name: None)
    assert 'pip install ".[app]"' in cli("app")[2]


def test_the_address_chooses_the_language_and_the_command_its_default():
    with served("fr") as port:
        french, english = (request(port, "GET", path, {}).read().decode() for path in ("/", "/?language=en"))
    assert 'lang="fr"' in french and "Garder la politique" in french and "Keep this" not in french
    assert french.index("Égypte") < french.index("Fidji") < french.index("Tchad")
    assert "Keep this policy" in english and "Chad" in english


def test_an_upload_is_read_under_its_own_name_and_then_deleted(port, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    table = (
        "Région;Population;ISF;TPC moderne;Chef\nKenya;3 000 000;3;50;x\nCôte;2 000 000;3,2;52,5;y\n".encode()
    )
    reply = post(port, "/provinces?name=../../my%20table.csv&country=KEN", table)
    assert json.loads(reply["value"]) == {"Côte": {"population": 2e6, "tfr": 3.2, "modern_prevalence": 0.525}}
    assert reply["notes"] == ["_.._my_table.csv: these columns are not used: chef."]
    reply = post(port, "/provinces?name=t.csv&language=fr", b"province,population,tfr\nA,,3\n")
    assert reply["mistakes"]["provinces"].startswith("t.csv") and "pas de population" in str(reply)
    reply = post(
        port, "/provinces?name=t.csv&language=fr", "province;population;tfr\nThiès;9000;3\n".encode("cp1252")
    )
    assert "Dans Excel" in reply["mistakes"]["provinces"]
    assert (
        "no column mcpr" in post(port, "/provinces?name=t.csv", b"province,pop,tfr\nA,9000,3\n")["notes"][0]
    )
    assert post(port, "/survey?name=notes.csv", b"a,b\n1,2\n")["mistakes"]["survey"].startswith("notes.csv")
    assert list(Path(tmp_path).iterdir()) == []


def test_work_stops_when_the_page_no_longer_waits_for_it(monkeypatch):
    stopped = threading.Event()

    def slow(plan, progress):
        try:
            for _ in range(3000):
                progress(1, 4)
                time.sleep(0.01)
        except Cancelled:
            stopped.set()
            raise

    monkeypatch.setattr(routes, "answer", slow)
    with served() as port:
        plan = json.dumps({"country": "NGA", "start": "2026", "by": "2030"})
        with request(port, "POST", "/answer", OWN | {"Connection": "close"}, plan) as response:
            assert json.loads(response.readline()) == {"progress": 0.25} and not stopped.is_set()
        assert stopped.wait(20)
