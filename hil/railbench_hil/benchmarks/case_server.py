"""`railbench serve` as a process of its own, with a case on it, for clients to call."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from railbench.errors import RailbenchError
from railbench.investigation.standards import standard_circuits

_PATIENCE_S = 60


class CaseServer(NamedTuple):
    """A running `railbench serve`, and the calls that a client makes to it."""

    process: "subprocess.Popen[str]"
    url: str
    token: str

    def connect(self) -> HTTPConnection:
        return HTTPConnection(urlsplit(self.url).netloc, timeout=_PATIENCE_S)

    def call(self, path: str, body: object = None) -> Any:
        headers = {"authorization": f"Bearer {self.token}", "content-type": "application/json"}
        with closing(self.connect()) as connection:
            data = None if body is None else json.dumps(body)
            connection.request("POST" if data else "GET", path, data, headers)
            answer = connection.getresponse()
            if answer.status >= 300:
                raise RailbenchError(f"{path}: {answer.status} {answer.read().decode()}")
            return json.load(answer)

    def open_case(self) -> int:
        """Opens a case of 16 devices whose every healthy value is 1, and returns its number."""
        draft = standard_circuits()["6"]
        number: int = self.call("/api/cases", draft.model_dump())["number"]
        for point in range(1, len(draft.devices)):
            for quantity in "voltage", "current":
                self.enter(number, "healthy", point, "1", quantity=quantity)
        return number

    def enter(self, case: int, subject: str, point: int, text: str, **more: object) -> int:
        entry = {"subject": subject, "point": point, "quantity": "voltage", "text": text} | more
        return int(self.call(f"/api/cases/{case}/entries", entry)["entry"])


@contextmanager
def served(db: Path) -> Iterator[CaseServer]:
    command = [sys.executable, "-m", "railbench", "serve", "--port", "0", "--db", str(db)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            link = next((line.split()[-1] for line in process.stdout if "#token=" in line), None)
            if link is None:
                raise RailbenchError("`railbench serve` did not start, for the reason above.")
            yield CaseServer(process, *link.split("/#token="))
        finally:
            process.kill()
