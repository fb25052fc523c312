import re
import socket
from urllib.parse import urlsplit

import pytest

from railbench.web.guard import MAX_BODY_BYTES


def changes(client):
    paths = client.get("/openapi.json").json()["paths"]
    return [
        (method, re.sub(r"\{\w+\}", "1", path), operation)
        for path, operations in paths.items()
        for method, operation in operations.items()
        if method != "get"
    ]


@pytest.mark.parametrize("given", ["", "Bearer", "Bearer wrong", "Basic {}", "{}", "Bearer {}é"])
def test_every_change_needs_the_token_before_anything_is_validated(client, console, given):
    headers = {"authorization": given.format(console.token.decode()).encode()}
    assert changes(client)
    for method, path, operation in changes(client):
        answer = client.request(method, path, content=b"{not json", headers=headers)
        assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
        assert operation["security"] == [{"token": []}]
        assert "401" in operation["responses"]


def test_the_token_lets_a_change_through_and_reading_needs_none(client):
    assert client.post("/api/token").status_code == 204
    assert client.get("/", headers={"authorization": ""}).status_code == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8380", 200),
        ("LOCALHOST", 200),
        ("127.0.0.1:1", 200),
        ("[::1]:8380", 200),
        ("other.example", 400),
        ("localhost.other.example", 400),
        ("127.0.0.1.other.example:8380", 400),
        ("[localhost]", 400),
        ("", 400),
    ],
)
def test_the_server_answers_only_to_its_own_names(client, host, status):
    assert client.get("/", headers={"host": host}).status_code == status


@pytest.mark.parametrize(
    "rest",
    [
        b"Content-Length: %d\r\n\r\n" % (MAX_BODY_BYTES + 1),
        b"Transfer-Encoding: chunked\r\n\r\n%x\r\n" % 2**30 + bytes(MAX_BODY_BYTES + 1),
    ],
    ids=["stated", "chunked"],
)
def test_a_body_past_the_limit_is_refused_before_it_has_all_come(console, url, rest):
    head = b"POST /api/token HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer " + console.token
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as connection:
        connection.sendall(head + b"\r\n" + rest)
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_body_at_the_limit_is_taken(client):
    assert client.post("/api/token", content=bytes(MAX_BODY_BYTES)).status_code == 204


@pytest.mark.parametrize("path", ["/", "/static/api.js", "/openapi.json", "/nowhere"])
def test_every_answer_forbids_loading_from_other_hosts(client, path):
    assert "default-src 'self';" in client.get(path).headers["content-security-policy"]


@pytest.mark.parametrize("path", ["/docs", "/redoc", "/static/%2e%2e/guard.py"])
def test_nothing_else_is_served(client, path):
    assert client.get(path).json() == {"detail": "Not Found"}
    page = client.get(path, headers={"accept": "text/html"})
    assert page.status_code == 404
    assert "There is no such page" in page.text


def test_a_wrong_method_is_told_all_the_right_ones(client):
    answer = client.delete("/api/cases")
    assert (answer.status_code, answer.headers["allow"]) == (405, "GET, POST")


def test_the_token_has_no_printable_form(console):
    assert console.token.decode() not in f"{console} {console.token} {vars(console)}"
