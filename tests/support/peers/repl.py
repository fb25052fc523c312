"""A scripted MicroPython prompt on a pty, for faults that an emulated board does not have.

It speaks the REPL's wire protocol and runs the commands in CPython, on files in a dict.
"""

import builtins
import errno
import io
import os
import select
import threading
import time
import traceback
from types import SimpleNamespace

RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
ARMV6M_6_3 = 6 | 3 << 8 | 4 << 10


class Reset(BaseException):
    pass


class Disk:
    """The part of `os` and `open` that is used. A file changes at its close, as in LittleFS."""

    def __init__(self, files):
        self.files = dict(files)
        self.folders = {path[:at] for path in files for at, c in enumerate(path) if c == "/"}
        self.mangle = lambda data: data

    def ilistdir(self, folder):
        for path in sorted([*self.files, *self.folders]):
            parent, _, name = f"/{path}".rpartition("/")
            if f"{parent}/" == folder:
                yield name, 0x4000 if path in self.folders else 0x8000, 0

    def stat(self, path):
        return (0,) * 6 + (len(self.files[path[1:]]),)

    def mkdir(self, path):
        assert path[1:] not in {*self.folders, *self.files}
        self.folders.add(path[1:])

    def rmdir(self, path):
        assert not list(self.ilistdir(f"{path}/"))
        self.folders.remove(path[1:])

    def remove(self, path):
        del self.files[path[1:]]

    def rename(self, old, new):
        assert new[1:].rpartition("/")[0] in {"", *self.folders}
        assert new[1:] not in self.folders
        self.files[new[1:]] = self.files.pop(old[1:])

    def open(self, path, mode="r"):
        if mode.startswith("w"):
            parts = []
            self.files[path[1:]] = b""
            return SimpleNamespace(
                write=parts.append,
                close=lambda: self.files.update({path[1:]: self.mangle(b"".join(parts))}),
            )
        if path[1:] not in self.files:
            raise OSError(errno.ENOENT)
        content = self.files[path[1:]]
        return io.BytesIO(content) if "b" in mode else io.StringIO(content.decode())


class ReplPeer:
    def __init__(self, files=(), *, version=(1, 26, 0), build="RPI_PICO", mpy=ARMV6M_6_3):
        self.disk = Disk(dict(files))
        self.implementation = SimpleNamespace(version=version, _build=build, _mpy=mpy)
        self.history = []  # the files after each command
        self.unique_id = b"\xe6\x60"
        self.resets = 0
        self.heard = b""
        self.deaf = False
        self.raw_after_s = 0  # counted from the first Ctrl-A
        self.start_up = b""
        self.on_reset = self.on_bootloader = self.on_command = lambda: None
        self._raw, self._line, self._names, self._first_asked_s = False, b"", {}, None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._handles, self._names_held, self._pasting = [], [], False
        self.new_port()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self.unplug()
        while self._names_held:
            os.close(self._names_held.pop())

    def new_port(self):
        import tty

        handles = os.openpty()  # before the old one is closed, so that its name differs
        self.unplug()
        self._handles = list(handles)
        tty.setraw(handles[1])
        self.url = os.ttyname(handles[1])

    def unplug(self):
        """The far end stays open, or a host that waits for this name would get another's pty."""
        if self._handles:
            (near, far), self._handles = self._handles, []
            self._names_held.append(far)
            os.close(near)

    def say(self, data):
        if self._handles:
            os.write(self._handles[0], data)

    def _run(self):
        while not self._stopping.is_set():
            if select.select(self._handles[:1], [], [], 0.02)[0]:
                data = os.read(self._handles[0], 4096)
                self.heard += data
                for byte in b"" if self.deaf else data:
                    (self._take_raw if self._raw else self._take_friendly)(bytes([byte]))

    def _take_friendly(self, key):
        if key == b"\x01":
            self._first_asked_s = self._first_asked_s or time.monotonic()
            self._raw = time.monotonic() >= self._first_asked_s + self.raw_after_s
            self.say(b"\r\n" + (RAW_PROMPT if self._raw else b">>> "))
        elif key in b"\x03\r":
            self.say(b"\r\n>>> ")
        elif b" " <= key < b"\x7f":
            self.say(key)

    def _take_raw(self, key):
        line, self._line = self._line, b""
        if key == b"\x01":
            self._pasting = line == b"\x05A"
            self.say(b"R\1\xff\x7f" if self._pasting else RAW_PROMPT)
        elif key == b"\x02":
            self._raw = False
            self.say(b"\r\nMicroPython\r\n>>> ")
        elif key == b"\x04" and not line:
            self._names = {}
            self.say(b"OK\r\nMPY: soft reboot\r\n" + RAW_PROMPT)
        elif key == b"\x04":
            self.say(b"\x04" if self._pasting else b"OK")
            self._pasting = False
            self._execute(line.decode())
        elif key != b"\x03":
            self._line = line + key

    def _execute(self, code):
        printed, raised = io.StringIO(), ""
        self._names["__builtins__"] = vars(builtins) | {
            "__import__": self._import,
            "open": self.disk.open,
            "print": lambda *values, **options: print(*values, **options, file=self._printed),
        }
        self._printed = printed
        try:
            self.on_command()
            exec(code, self._names)
        except Reset as reset:
            self._raw, self._names = False, {}
            self.resets += 1
            reset.args[0]()
            self.say(self.start_up + b"\r\n>>> ")
            return
        except Exception:
            raised = traceback.format_exc()
        self.history.append(dict(self.disk.files))
        self.say(f"{printed.getvalue()}\x04{raised}\x04>".replace("\n", "\r\n").encode())

    def _import(self, name, *_):
        def reset(then):
            raise Reset(then)

        machine = SimpleNamespace(
            WDT=lambda timeout: SimpleNamespace(feed=lambda: None),
            unique_id=lambda: self.unique_id,
            reset=lambda: reset(self.on_reset),
            bootloader=lambda: reset(self.on_bootloader),
        )
        own = {"os": self.disk, "machine": machine, "sys": self}
        return own[name] if name in own else __import__(name)
