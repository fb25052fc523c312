import gzip
import json
import socket
from email import message_from_bytes, policy
from email.message import EmailMessage

import pytest
from aiosmtpd.controller import Controller

from railbench.cli.track.sessions import open_mail, send, show
from railbench.errors import InputError, RailbenchError
from railbench.track.analyser import Session, mail
from railbench.track.analyser.records import Loss
from railbench.track.analyser.smtp import PASSWORD_VARIABLE
from tests.support.track.sessions import START_MS, entries, session_of

FROM, TO = "site@example.org", ["office@example.org"]


class Inbox(list):
    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.append(envelope)
        return "250 OK"


@pytest.fixture
def inbox():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    inbox = Inbox()
    inbox.place = f"127.0.0.1:{port}"
    server = Controller(inbox, "127.0.0.1", port, ready_timeout=60, server_hostname="localhost")
    server.start()
    yield inbox
    server.stop()


@pytest.fixture
def session(tmp_path):
    loss = Loss("P3", START_MS, 6, 41, None, "reboot")
    name = "21T 軌道\r\nBcc: other@example.org =?utf-8?q?=0A?="
    known = {
        "healthy": (4.31, 2.69, 2.02, 1.41, 1.65, 1.24, 1.5, None),
        "began_ms": START_MS + 4000,
    }
    readings = entries("cut healthy broken")
    session_of(tmp_path / "site.db", readings, name, losses=[loss], **known).close()
    return tmp_path / "site.db"


@pytest.fixture
def saved(session):
    send(session, FROM, TO, save=session.with_name("mail.eml"))
    return session.with_name("mail.eml")


@pytest.mark.requirement("K13")
def test_another_analyser_opens_the_mail_and_shows_the_same(session, inbox, tmp_path, capsys):
    send(session, FROM, TO, smtp=f"smtp://{inbox.place}")
    [envelope] = inbox
    received = message_from_bytes(envelope.content, policy=policy.default)
    assert envelope.rcpt_tos == TO
    assert received["Bcc"] is None
    assert received["Subject"].startswith("Track circuit 21T 軌道 Bcc")
    assert received["Subject"].endswith(": rail open")
    assert "A broken rail" in received.get_body().get_content()

    (tmp_path / "mail.eml").write_bytes(envelope.content)
    capsys.readouterr()
    open_mail(tmp_path / "mail.eml", tmp_path / "office.db", as_json=True)
    opened = capsys.readouterr()
    show(session, as_json=True)
    assert opened == capsys.readouterr()
    with Session(session) as sent, Session(tmp_path / "office.db") as got:
        assert list(got.entries()) == list(sent.entries())
        assert got.losses() == sent.losses() != []


def test_a_forwarded_mail_opens(saved, tmp_path):
    forward = EmailMessage()
    forward.set_content("See below.")
    forward.add_attachment(message_from_bytes(saved.read_bytes(), policy=policy.default))
    saved.write_bytes(forward.as_bytes())
    assert mail.unpack(saved, tmp_path / "office.db")["section"] == "rail"


def test_a_password_is_never_sent_in_the_clear(session, inbox, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "not-a-real-one")
    with pytest.raises(RailbenchError, match="offers no TLS"):
        send(session, FROM, TO, smtp=f"smtp://site@{inbox.place}")
    assert inbox == []


def test_a_bad_address_or_server_is_refused(session, inbox):
    with pytest.raises(InputError, match="no mail address"):
        send(session, FROM, ["a@example.org\nBcc: b@example.org"], smtp=f"smtp://{inbox.place}")
    with pytest.raises(InputError, match="names no server"):
        send(session, FROM, TO, smtp=inbox.place)


def packed(**changes):
    contents = {"format": 1, "heading": ["21T", 5, 50], "verdict": None, "readings": [], "gaps": []}
    return gzip.compress(json.dumps(contents | changes).encode(), mtime=0)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"Subject: hello\n\nNothing here.", "has no attachment"),
        (packed()[:-9], "damaged"),
        (packed(format=3), "later format"),
        (packed(heading=["21T", 9, 50]), "heading"),
        (packed(heading=["21T", 0, 50]), "heading"),
        (packed(heading=["21T", 0, 50, False, [1, 2]]), "heading"),
        (packed(readings=[["P1", 1e30]]), r"readings\.0"),
        (packed(verdict={"because": "x" * 2000}), "limit of 1,000 bytes"),
    ],
)
def test_a_bad_mail_leaves_no_session(tmp_path, monkeypatch, data, message):
    monkeypatch.setattr(mail, "MAX_DATA_BYTES", 1000)
    (tmp_path / "mail.eml").write_bytes(data)
    with pytest.raises(InputError, match=rf"mail\.eml: .*{message}"):
        mail.unpack(tmp_path / "mail.eml", tmp_path / "office.db")
    assert [path.name for path in tmp_path.iterdir()] == ["mail.eml"]


def test_opening_never_overwrites(saved, session):
    with pytest.raises(InputError, match="exists already"):
        mail.unpack(saved, session)
