from tests.host.web.conftest import browser, client, console, url, visit

__all__ = ["browser", "client", "console", "url", "visit"]
