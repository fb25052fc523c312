"""Hands a mail to a server."""

import os
import smtplib
import ssl
from email.message import EmailMessage
from urllib.parse import SplitResult, unquote, urlsplit

from railbench.errors import InputError, RailbenchError

PASSWORD_VARIABLE = "RAILBENCH_SMTP_PASSWORD"

_TIMEOUT_S = 60


def send(mail: EmailMessage, url: str) -> None:
    """Send the mail. smtp:// turns to TLS where the server offers it; smtps:// starts with it."""
    server = _server(url)
    place, tls = server.netloc.rpartition("@")[2], ssl.create_default_context()
    try:
        with _connect(server, tls) as smtp:
            smtp.ehlo()
            if server.scheme == "smtp" and smtp.has_extn("starttls"):
                smtp.starttls(context=tls)
            if server.username:
                if not isinstance(smtp.sock, ssl.SSLSocket):
                    raise RailbenchError(
                        f"{place}: offers no TLS, so the password was not sent. Try smtps://."
                    )
                smtp.login(unquote(server.username), os.environ[PASSWORD_VARIABLE])
            refused = smtp.send_message(mail)
    except (OSError, UnicodeError) as error:
        raise RailbenchError(
            f"{place}: the mail was not sent: {error}. Check the server, or use --save."
        ) from None
    if refused:
        raise RailbenchError(f"{place}: refused {', '.join(refused)}. The others got the mail.")


def _server(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("smtp", "smtps") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError("--smtp names no server. Write smtp://[USER@]HOST[:PORT], or smtps://.")
    if parts.password or (parts.username and PASSWORD_VARIABLE not in os.environ):
        raise InputError(f"--smtp: the password must come from {PASSWORD_VARIABLE}. Put it there.")
    return parts


def _connect(server: SplitResult, tls: ssl.SSLContext) -> smtplib.SMTP:
    host, port = server.hostname or "", server.port or 0
    if server.scheme == "smtps":
        return smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_S, context=tls)
    return smtplib.SMTP(host, port, timeout=_TIMEOUT_S)
