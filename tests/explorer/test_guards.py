import json
import signal
import socket

import pytest
from explorer.launch import LARGEST_UPLOAD
from explorer.served import Served

from taxwright.core.errors import InputError
from taxwright.core.tasks import in_background
from taxwright.readers import PermittedFile, confined_to, read_text

pytestmark = pytest.mark.xdist_group("explorer")

TOY = {"model": "toy", "households": "data/people.csv"}
REFUSED = "it is not one of the scenario's own files, nor an upload"
FLAT = {"thresholds": [0], "rates": [0.2]}
REFORM = {"model": "reform", "households": "reform-mroz.csv", "old": FLAT, "new": FLAT}


@pytest.fixture(autouse=True)
def _the_server_goes_on(served):
    yield
    assert "result" in served.run(TOY)


@pytest.mark.parametrize("path", ["", "main.js", "plotly.js", "api/index", "api/scenarios/own"])
def test_every_request_wants_the_token(served, path):
    assert served.request(path)[0] == 200
    for start in ("/", f"/{served.token[:-1]}/", f"/{served.token}x/", "/%C3%A9/"):
        status, content = served.request(start + path)
        assert status == 403
        assert served.token.encode() not in content


def test_another_host_or_origin_is_refused(served):
    own, body = f"127.0.0.1:{served.port}", json.dumps({"scenario": "own", "keys": TOY})
    assert served.request("api/runs", body, {"Origin": f"http://{own}"})[0] == 200
    for headers in (
        {"Host": f"elsewhere.invalid:{served.port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": f"http://{own}0"},
        {"Origin": "null"},
    ):
        assert served.request("api/runs", body, headers)[0] == 403


def test_the_page_may_load_nothing_from_elsewhere(served):
    connection = served.connect()
    connection.request("GET", f"/{served.token}/")
    policy = connection.getresponse().headers["Content-Security-Policy"]
    connection.close()
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert "unsafe" not in policy
    assert served.request("../routes.py")[0] == 404


def test_a_file_outside_the_scenarios_own_is_refused(served):
    private = served.folder / "study" / "private.csv"
    for name in ("private.csv", "study/private.csv", "data/../private.csv", str(private), "privat"):
        for keys in (
            {**TOY, "households": name},
            {**TOY, "households": {"file": name}},
            {**TOY, "vary": {"households": [name]}},
            {**REFORM, "new": {"groups": {"all": name + ".csv" * (name == "privat")}}},
        ):
            messages = served.run(keys)
            assert REFUSED in json.dumps(messages)
            assert "confidential" not in json.dumps(messages)
            assert "private.csv" in name or "private.csv" not in json.dumps(messages)
    assert served.run(TOY, scenario="reform-us")["error"]["problem"] == REFUSED
    assert served.request("api/scenarios/scenario.toml")[0] == 400


def test_a_file_that_another_names_is_refused(served):
    law = served.upload("reform.json", b'{"II_rt7": {"2020": 0.4}}')["name"]
    keys = {**REFORM, "new": {"file": law, "year": 2020, "status": "single"}}
    keys["new"]["baseline"] = "study/private.csv"
    assert served.run(keys)["error"]["problem"] == REFUSED


def test_an_own_file_that_becomes_a_link_is_refused(served):
    own, keys = served.folder / "study" / "other.csv", {**TOY, "households": "other.csv"}
    assert "result" in served.run(keys)
    kept = own.rename(own.with_suffix(".kept"))
    own.symlink_to("private.csv")
    try:
        assert served.run(keys)["error"]["problem"] == REFUSED
    finally:
        kept.replace(own)


def test_no_thread_is_outside_the_confinement(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(name)
    with confined_to({"a": PermittedFile.at(tmp_path / "a")}):
        assert in_background(read_text, tmp_path / "a").result() == "a"
        with pytest.raises(InputError, match="own files"):
            in_background(read_text, tmp_path / "b").result()
    assert read_text(tmp_path / "b") == "b"


def test_a_request_names_no_place_to_write(served):
    store = served.folder / "responses"
    search = {"policies": 20, "rounds": 1, "frontier_points": 2}
    keys = {"model": "sales", "store": str(store), "revenue": 5000, "search": search}
    result = served.run(keys, "sales-us")["result"]
    assert "`store` is not used" in " ".join(result["warnings"])
    assert not store.exists()
    assert b"store" not in served.request(f"api/runs/{result['run']}/downloads/scenario")[1]


def test_a_request_imports_no_code_of_its_choosing(served):
    keys = {"model": "reform", "calculator": {"package": "this", "year": 2020}}
    assert served.run(keys)["error"]["problem"] == "'this' is not a calculator"
    assert "no model" in served.run({"model": "keys"})["error"]["problem"]


def test_an_upload_past_the_limit_is_refused_and_not_kept(served):
    before = set(served.temporary.rglob("*"))
    announced = served.upload("large.csv", b"", {"Content-Length": str(10**12)})
    unannounced = served.upload("large.csv", iter([b"0" * (LARGEST_UPLOAD + 1)]))
    for reply in (announced, unannounced):
        assert f"past the limit of {LARGEST_UPLOAD:,}" in reply["error"]["problem"]
    assert set(served.temporary.rglob("*")) <= before


def test_an_upload_stays_in_the_private_folder_and_hides_no_file(served):
    assert served.upload("../../other.csv", b"name,income\nnew,5\n") == {"name": "other-2.csv"}
    [kept] = served.temporary.rglob("other.csv")
    assert kept.parents[1].stat().st_mode & 0o077 == 0
    first = served.run({**TOY, "households": "other.csv"})["result"]["findings"][0]
    assert first == "The first household is only."


@pytest.mark.parametrize("body", ["{", "[]", '{"scenario": "own", "keys": {"rate": null}}'])
def test_what_is_no_scenario_is_refused(served, body):
    status, content = served.request("api/runs", body)
    assert (status, json.loads(content)["error"]["problem"]) == (400, "this is not a scenario")


def test_a_busy_port_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = cli("explore", "--no-browser", "--port", str(port))
    assert done.exit_code == 2
    assert f"port {port}: another program is using it" in done.stderr


def test_an_interrupt_ends_a_run_quietly_and_removes_the_uploads(tmp_path):
    server = Served(tmp_path)
    try:
        name = server.upload("people.csv", b"name,income\na,1\n")["name"]
        body = {"scenario": "own", "keys": {"model": "toy", "households": name, "minutes": 60}}
        connection = server.connect()
        connection.request("POST", f"/{server.token}/api/runs", json.dumps(body))
        lines = connection.getresponse()
        assert any(b"Taking its time" in line for line in lines)
    finally:
        status = server.end(signal.SIGINT)
    connection.close()
    assert (status, server.errors, list(server.temporary.iterdir())) == (0, "", [])
