"""Each guard of the server, tried on a server of our own."""

import json
import os
import re
import shutil
import socket
import sys
import time

import psutil
import pytest
from projects import airchive
from review.serving import Refused, serving

DECISION = {"action": "reject", "first": 0, "last": 2 * 10**12, "reason": "x"}
REJECT_ALL = json.dumps({"instrument": "gc", "compound": "CCl4", "decision": DECISION})


@pytest.fixture(scope="module")
def folder(finished, tmp_path_factory):
    folder = shutil.copytree(finished, tmp_path_factory.mktemp("guards") / "station")
    (folder.parent / "secret.txt").write_text("a secret")
    (folder / "results/secret.txt").symlink_to(folder.parent / "secret.txt")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with serving(folder) as server:
        yield server
    assert not (folder / "decisions").exists()


def test_the_address_is_printed_and_works(server):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[0-9a-f]{48}", server.address)
    assert "<title>airchive review" in server.request(f"/?token={server.token}").text


def test_it_listens_on_loopback_only(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [own.laddr for own in sockets if own.status == "LISTEN"] == [("127.0.0.1", server.port)]


@pytest.mark.parametrize("path", ["/", "/assets/review.js", "/api/decide", "/none"])
def test_every_path_wants_the_token(server, path):
    wrong = ["", "token=", f"token={server.token[:-1]}", "token=%C3%A4", "ticket=", "ticket=x"]
    for query in wrong:
        response = server.request(f"{path}?{query}", REJECT_ALL if "api" in path else None)
        assert response.status == 403
        assert server.token not in response.text


@pytest.mark.parametrize(
    "host", ["example.org", "localhost.example.org", "127.0.0.1.example.org", "a@localhost", ""]
)
def test_another_host_is_refused(server, host):
    assert server.request(f"/?token={server.token}", Host=host).status == 403


def test_a_tunnel_may_have_another_port(server):
    near_end = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert server.request(f"/api/state?token={server.token}", "{}", **near_end).status == 200


@pytest.mark.parametrize("origin", ["http://example.org", "null", "http://127.0.0.1:1", ""])
def test_another_origin_is_refused(server, origin):
    response = server.request(f"/api/decide?token={server.token}", REJECT_ALL, Origin=origin)
    assert response.status == 403
    assert response.getheader("Access-Control-Allow-Origin") is None


def test_a_link_or_a_form_changes_nothing(server):
    address = f"/api/decide?token={server.token}"
    assert server.request(address).status == 405
    assert server.request(address, REJECT_ALL, Content_Type="text/plain").status == 415


def test_a_request_of_unbounded_length_is_refused(server):
    address = f"/api/state?token={server.token}"
    assert server.request(address, "", Content_Length="100001").status == 413
    assert server.request(address, "", Transfer_Encoding="chunked").status == 411


@pytest.mark.parametrize(
    "path",
    [
        "/config.yaml",
        "/results/secret.txt",
        "/../secret.txt",
        "/assets/../server.py",
        "/assets/..%2fserver.py",
        "/assets/%2e%2e%2f%2e%2e%2fsecret.txt",
        "/assets/page.html",
    ],
)
def test_no_file_is_served_but_the_pages_own(server, path):
    assert server.request(f"{path}?token={server.token}").status == 404


def test_a_name_is_never_taken_for_a_path(server):
    for name in ("..", "../gc", "gc/../gc", "archive"):
        with pytest.raises(Refused, match="no results of an instrument"):
            server.ask("decide", instrument=name, compound="CCl4", decision=DECISION)
    asked = {"instrument": "gc", "compound": "CCl4"}
    panels = server.ask("record", **asked, panels=["../secret.txt/x"], overlays=[".."])["panels"]
    assert len(panels) == 1
    body = json.dumps(asked | {"file": "../secret.txt"})
    assert server.request(f"/api/chromatogram?token={server.token}", body).status == 400


@pytest.mark.parametrize("body", ["", "[]", '{"time": 1e99}', '{"low": NaN}', '{"step": 5}'])
def test_a_malformed_request_is_told_so(server, body):
    assert server.request(f"/api/value?token={server.token}", body).status == 400


def test_the_page_may_not_be_framed_or_load_from_elsewhere(server):
    response = server.request(f"/?token={server.token}")
    policy = response.getheader("Content-Security-Policy").split("; ")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy)
    assert response.getheader("Referrer-Policy") == "same-origin"
    assert response.getheader("Set-Cookie") is None


def test_the_browser_gets_a_ticket_that_works_once(folder, server, tmp_path):
    """Other users of the machine can read the browser's command line."""
    seen, browser = tmp_path / "address", tmp_path / "browser"
    browser.write_text(
        f"#!{sys.executable}\nimport sys\nopen({str(seen)!r}, 'w').write(sys.argv[1])"
    )
    browser.chmod(0o755)
    at_home = {k: v for k, v in os.environ.items() if k != "SSH_CONNECTION"}
    with serving(folder, "--port", 0, env=at_home | {"BROWSER": str(browser)}) as second:
        deadline = time.monotonic() + 60
        while not (seen.exists() and seen.read_text()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        path = seen.read_text().removeprefix(f"http://127.0.0.1:{second.port}")
        assert second.token not in path
        assert second.request(path).getheader("Location") == f"/?token={second.token}"
        assert second.request(path).status == 403
        assert second.request(f"/?token={server.token}").status == 403


def test_a_port_in_use_and_a_wrong_folder_are_explained(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "Give another --port" in airchive("review", folder, "--port", port, status=1)
    assert "no config.yaml" in airchive("review", folder.parent, status=1)
