"""Fills a page's template.

    @router.get("/cases/{number}", include_in_schema=False)
    def page(request: Request, number: int) -> Response:
        return render(request, "case", words="cases", number=number)

The template extends frame.html, and fills its blocks `title` and `main`. Everything is escaped.
"""

from pathlib import Path
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from railbench.web.words import language_of, words_of

STATIC = Path(__file__).with_name("static")
TEMPLATES = Path(__file__).with_name("templates")

_YEAR_S = 365 * 24 * 3600
_jinja = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(
    request: Request, page: str, /, *, words: str | None = None, status: int = 200, **values: Any
) -> Response:
    """Answer with a page. `words` names a words file and a stylesheet that pages share."""
    language = language_of(request)
    said = words_of(words or page, language)
    sheets = dict.fromkeys(f"{name}.css" for name in (words or page, page))
    html = _jinja.get_template(f"{page}.html").render(
        values,
        language=language,
        words=said,
        t=said,
        section=request.url.path.split("/")[1],
        emulated=request.app.state.console.emulated,
        sheets=[name for name in sheets if (STATIC / name).is_file()],
        script=f"{page}.js" if (STATIC / f"{page}.js").is_file() else None,
    )
    response = HTMLResponse(html, status, {"vary": "accept-language, cookie"})
    if request.query_params.get("lang") == language:
        response.set_cookie("lang", language, max_age=_YEAR_S, httponly=True)
    return response
