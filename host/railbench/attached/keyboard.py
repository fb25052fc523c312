"""Joins the user's keyboard and screen to a board's REPL."""

import codecs
import queue
import sys
import threading
from typing import Any

from railbench.attached.port import BoardPort
from railbench.errors import RailbenchError

_LEAVE = "\x1d"  # Ctrl-]


def interact(port: BoardPort) -> None:
    """Passes keys to the board and prints what it sends, until Ctrl-]."""
    from serial.tools.miniterm import Console

    keys: queue.SimpleQueue[str] = queue.SimpleQueue()
    relay = threading.Thread(target=_relay, args=(port, keys), daemon=True)
    console: Any = Console()
    console.setup()
    relay.start()
    try:
        while relay.is_alive() and (key := console.getkey()) not in (_LEAVE, ""):
            keys.put("\r" if key == "\n" else key)
    finally:
        keys.put(_LEAVE)
        relay.join()
        console.cleanup()


def _relay(port: BoardPort, keys: queue.SimpleQueue[str]) -> None:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    try:
        while True:
            while not keys.empty():
                if (key := keys.get()) == _LEAVE:
                    return
                port.send(key.encode())
            print(decoder.decode(port.receive()), end="", flush=True)
    except RailbenchError as error:
        print(f"\n{error} Press any key.", file=sys.stderr)
