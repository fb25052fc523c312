"""A console to test: `client` calls it in this process, and `visit` opens it in Chromium."""

import shutil
import time

import pytest
from fastapi.testclient import TestClient

from railbench.web.app import create_app
from railbench.web.console import Console
from railbench.web.server import serving

QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--disable-gpu",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE_MS = 30_000
_DAY_S = 86_400


@pytest.fixture
def console(tmp_path):
    return Console(tmp_path / "cases.db")


@pytest.fixture
def client(console):
    """It has the token."""
    headers = {"authorization": f"Bearer {console.token.decode()}"}
    with TestClient(create_app(console), "http://localhost", headers=headers) as client:
        yield client


@pytest.fixture
def url(console):
    with serving(console) as url:
        yield url


# Playwright keeps an event loop running in this thread, which must not outlive the file's tests.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs Chromium on the PATH: apt install chromium fonts-noto-cjk")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET_CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, console, url):
    """`visit("/track")` is a page in a browser of its own. Options go to Playwright's context.

    A `frozen` page's timers stand still, so that a slow computer cannot turn it stale.
    The test fails if a script throws, breaks the content policy, or asks another host for anything.
    """
    contexts, faults = [], []

    def note_breach(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def visit(path, *, token=True, server=url, frozen=False, **options):
        contexts.append(browser.new_context(**{"locale": "en-GB", **options}))
        if frozen:
            contexts[-1].clock.install(time=time.time() - _DAY_S)
            contexts[-1].clock.pause_at(time.time())
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", note_breach)
        page.on("request", lambda sent: sent.url.startswith(server) or faults.append(sent.url))
        page.goto(server + path + (f"#token={console.token.decode()}" if token else ""))
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []
