"""Runs the console's HTTP server in a thread, which leaves signals to the caller."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from railbench.errors import InputError, RailbenchError
from railbench.web.app import create_app
from railbench.web.console import Console

LOOPBACK = "127.0.0.1"
_GRACE_S = 3


@contextmanager
def serving(console: Console, host: str = LOOPBACK, port: int = 0) -> Iterator[str]:
    """Serve the console, and yield its URL once it answers. Port 0 is any free one."""
    config = uvicorn.Config(
        create_app(console),
        log_level="warning",
        lifespan="on",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_S,
    )
    server = uvicorn.Server(config)
    with _listen(host, port) as listener:
        url = _url(*listener.getsockname()[:2])
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            while not server.started:
                thread.join(0.01)
                if not thread.is_alive():
                    raise RailbenchError("the server could not start, for the reason above.")
            yield url
        finally:
            server.should_exit = True
            console.starting = False
            console.hub.close()
            thread.join()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "there is no such address"
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}. Choose another with --port or --host."
        ) from None
    # Connections inherit this. Without it an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(address: str, port: int) -> str:
    address = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
