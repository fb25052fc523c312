"""`railbench serve` as a user runs it: a process of its own."""

import os
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

import psutil

from tests.support.stations import RAILBENCH


@contextmanager
def served(folder, *options):
    """Yields the process, its URL and its token, once it has printed its link."""
    command = [*RAILBENCH, "serve", "--port", "0", *map(str, options)]
    environment = os.environ | {"TMPDIR": str(folder), "RAILBENCH_TOKEN": ""}
    with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as process:
        try:
            url, token = process.stdout.readline().decode().split()[1].split("/#token=")
            assert url.startswith("http://127.0.0.1:")
            yield SimpleNamespace(process=process, url=url, token=token)
        finally:
            if process.poll() is None:
                process.kill()


def page_of(visit, server, path, **options):
    return visit(f"{path}#token={server.token}", token=False, server=server.url, **options)
