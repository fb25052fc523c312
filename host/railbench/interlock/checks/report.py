"""The inspection as one printable HTML page."""

from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby

from railbench.interlock.checks import pairs
from railbench.interlock.checks.inspection import MAX_PRINTED, Inspection
from railbench.interlock.checks.runner import Result

_GRID_COLUMNS, _MAX_GRID_ROUTES = 40, 300
_STYLE = """
body { font: 10pt sans-serif; margin: 2em; }
table { border-collapse: collapse; margin: 0 0 1em; }
th, td { border: 1px solid #777; padding: 1px 6px; text-align: left; }
caption { text-align: left; font-weight: bold; padding: 2px 0; }
.item { break-inside: avoid; width: 100%; table-layout: fixed; }
.item th:first-child { width: 2em; }
.bad { background: #fdd; font-weight: bold; }
.grid { font-size: 8pt; } .grid td { text-align: center; padding: 0 3px; }
.grid thead th { writing-mode: vertical-rl; padding: 3px 0; }
@media print { body { margin: 0; } h2.list { break-before: page; } }
"""


def html_report(inspection: Inspection) -> str:
    title = escape(f"Inspection of {inspection.design.table.name}")
    head = f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
    verdict = "Passed." if inspection.good else "FAILED."
    parts = [head, f"<style>{_STYLE}</style><h1>{title}</h1><p><b>{verdict}</b></p>"]
    lists = dict.fromkeys([*inspection.passed, *inspection.failed])
    counts = ((each, inspection.passed[each], inspection.failed[each]) for each in lists)
    parts += _table(("checklist", "passed", "failed"), ((row, row[2] > 0) for row in counts))
    if inspection.findings:
        rows = (((f.kind, " ".join(f.routes), f.text), False) for f in inspection.findings)
        parts += ["<h2>Findings</h2>", *_table(("kind", "routes", "finding"), rows)]
    for checklist, results in groupby(inspection.results, lambda result: result.item.checklist):
        parts.append(f'<h2 class="list">{checklist}</h2>')
        if max(inspection.passed[checklist], inspection.failed[checklist]) > MAX_PRINTED:
            parts.append(f"<p>At most {MAX_PRINTED} items of each verdict are printed.</p>")
        for result in sorted(results, key=lambda result: not result.faults):
            parts += _item(result)
    return "\n".join((*parts, *_grids(inspection), "</html>\n"))


def _table(
    headings: Iterable[str], rows: Iterable[tuple[Iterable[object], bool]], caption: str = ""
) -> Iterator[str]:
    yield f'<table class="item"><caption>{escape(caption)}</caption>' if caption else "<table>"
    yield "<thead><tr>" + "".join(f"<th>{each}</th>" for each in headings) + "</tr></thead>"
    for cells, bad in rows:
        row = "".join(f"<td>{escape(str(cell))}</td>" for cell in cells)
        yield f'<tr class="bad">{row}</tr>' if bad else f"<tr>{row}</tr>"
    yield "</table>"


def _item(result: Result) -> Iterator[str]:
    rows = []
    for index, step in enumerate(result.item.steps):
        fault, seen = result.faults.get(index), ", ".join(sight.words for sight in step.sights)
        verdict = f"FAIL: {fault}" if fault else "pass" if seen else "done"
        rows.append(((index + 1, step.words, seen, verdict), bool(fault)))
    return _table(("", "do", "the panel must show", "verdict"), rows, result.item.title)


def _grids(inspection: Inspection) -> Iterator[str]:
    routes = list(inspection.design.table.routes)
    yield f'<h2 class="list">{pairs.CHECKLIST}: every pair</h2>'
    if len(routes) > _MAX_GRID_ROUTES:
        yield f"<p>With over {_MAX_GRID_ROUTES} routes the grid is left out. The JSON has it.</p>"
        return
    yield (
        "<p>The row's route is set, and then the column's is asked for. Both are also asked for at "
        "one instant, in each relay order. ○ both signals clear; &times; they do not; ! failed.</p>"
    )
    together = {*inspection.compatible, *((b, a) for a, b in inspection.compatible)}

    def cell(pair: tuple[str, str]) -> str:
        if pair in inspection.failed_pairs:
            return '<td class="bad">!</td>'
        return f"<td>{'' if pair[0] == pair[1] else '○' if pair in together else '&times;'}</td>"

    for left in range(0, len(routes), _GRID_COLUMNS):
        columns = routes[left : left + _GRID_COLUMNS]
        headings = "".join(f"<th>{escape(name)}</th>" for name in ("", *columns))
        yield f'<table class="grid"><thead><tr>{headings}</tr></thead>'
        for row in routes:
            cells = (cell((row, column)) for column in columns)
            yield f"<tr><th>{escape(row)}</th>{''.join(cells)}</tr>"
        yield "</table>"
