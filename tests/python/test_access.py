"""Tokens, foreign web pages, and TLS."""

import json

import pytest

from tests.python.helpers import matrices, raw_socket, refusal, run, upload_head
from tests.support.daemon import BUILD, Client, Daemon

FULL, READ = "full-secret", "read-secret"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    file = tmp_path_factory.mktemp("secrets") / "token"
    file.write_text(FULL + "\r\n")
    with Daemon("--token-file", file, "--log-level", "debug", env={"MNPCA_READ_TOKEN": READ}, token=FULL) as daemon:
        yield daemon


def test_every_route_asks_for_what_its_table_row_says(guarded):
    routes = json.loads(run(BUILD / "tests/tools/inspect", "tables").stdout)["routes"]
    assert {route["path"] for route in routes if route["open"]} == {
        "/", "/console/{file}", "/healthz", "/readyz", "/v2/health/live", "/v2/health/ready"}
    for route in routes:
        path = route["path"].format(name="none", version=1, id="none", file="main.js")
        statuses = [Client(guarded.port, token).call(route["method"], path).status for token in (None, READ, FULL)]
        changes = route["method"] == "DELETE" or (route["method"] == "POST" and path.endswith(("models", "import")))
        assert [status if status in (401, 403) else 0 for status in statuses] == [
            0 if route["open"] else 401, 403 if changes else 0, 0], route


def test_only_the_exact_token_passes_and_none_is_logged(guarded):
    guarded.fit(matrices(), name="m")
    Client(guarded.port, READ).transform("m", matrices())
    for wrong in (FULL[:-1], FULL + "x", FULL.upper(), "x" * 3000):
        reply = Client(guarded.port, wrong).call("GET", "/v1/models")
        assert "not valid" in refusal(reply, 401) and reply.headers["WWW-Authenticate"] == "Bearer"
    Client(guarded.port).call("GET", f"/nothing?token={FULL}").expect(401)
    assert "secret" not in guarded.log().lower()


def test_the_token_is_checked_before_the_body(guarded):
    with raw_socket(guarded, upload_head(500 << 20)) as unsent:
        assert unsent.recv(12) == b"HTTP/1.1 401"
    Client(guarded.port).call("POST", "/v1/models", bytes(30 << 20)).expect(401)


def test_listening_beyond_loopback_needs_a_token():
    result = run(BUILD / "mnpcad", "--listen", "0.0.0.0:0", check=False)
    assert result.returncode == 1 and "--allow-anonymous" in result.stderr


@pytest.mark.parametrize("headers, status", [
    ({"Origin": "https://example.org"}, 403), ({"Origin": "null"}, 403), ({"Origin": "http://127.0.0.1:1"}, 403),
    ({"Host": "example.org", "Origin": "http://example.org"}, 403), ({"Host": "127.0.0.1.example.org"}, 403),
    ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 201), ({"Host": "[::1]:9"}, 201)])
def test_foreign_pages_cannot_use_an_open_daemon(daemon, headers, status):
    reply = daemon.call("POST", "/v1/models", matrices(), headers).expect(status)
    assert "Access-Control-Allow-Origin" not in reply.headers
    daemon.call("GET", "/healthz", None, headers).expect(200)


def test_anonymous_access_takes_any_host_but_no_foreign_origin():
    with Daemon("--allow-anonymous") as daemon:
        daemon.call("GET", "/v1/models", None, {"Host": "features.internal"}).expect(200)
        daemon.call("GET", "/v1/models", None, {"Origin": "https://example.org"}).expect(403)


def test_https(tmp_path):
    for name in ("own", "other"):
        run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", 1,
            "-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out",
            f"{name}.pem", cwd=tmp_path)
    with Daemon("--tls-cert", tmp_path / "own.pem", "--tls-key", tmp_path / "own.key") as daemon:
        reply = run("curl", "-sS", "--cacert", tmp_path / "own.pem", "--data-binary", "@-",
                    f"https://127.0.0.1:{daemon.port}/v1/models", input=json.dumps(matrices(2000).tolist()))
        assert json.loads(reply.stdout)["samples"] == 2000
        assert run("curl", "-s", f"{daemon.url}/healthz", check=False).returncode != 0
    with pytest.raises(RuntimeError, match="belong together"):
        Daemon("--tls-cert", tmp_path / "own.pem", "--tls-key", tmp_path / "other.key")


def test_the_binary_is_hardened():
    facts = run("readelf", "-W", "-d", "-l", "--dyn-syms", BUILD / "mnpcad").stdout
    assert all(mark in facts for mark in ("BIND_NOW", "PIE", "GNU_RELRO", "__stack_chk_fail")) and "RWE" not in facts
