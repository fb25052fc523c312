"""The inspection as one printable HTML page."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib.metadata import version

from railbench.interlock.checks import pairs
from railbench.interlock.checks.inspection import MAX_PRINTED, Inspection
from railbench.interlock.checks.runner import Result
from railbench.interlock.checks.steps import SETTLE_S
from railbench.interlock.output import counted
from railbench.interlock.table.findings import GRAVE

_GRID_COLUMNS, _MAX_GRID_ROUTES = 36, 300
_STYLE = """
@page { size: A4; margin: 15mm; @bottom-right { content: counter(page); font: 8pt sans-serif; } }
body { font: 10pt/1.3 sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em; }
h1, h2, caption { break-after: avoid; }
table { border-collapse: collapse; margin: 0 0 1.2em; }
th, td { border: 1px solid #999; padding: 1px 6px; text-align: left; vertical-align: top; }
td { overflow-wrap: break-word; } tr { break-inside: avoid; } thead th { background: #eee; }
caption { text-align: left; font-weight: bold; padding: 2px 0; }
.verdict { display: table; padding: .3em 1em; border: 2px solid; font-size: 14pt; }
.verdict.good { color: #060; } .bad { background: #fdd; color: #900; font-weight: bold; }
.steps { break-inside: avoid; width: 100%; table-layout: fixed; }
.steps th:nth-child(1) { width: 2em; } .steps th:nth-child(3) { width: 3.5em; }
.steps th:nth-child(5) { width: 4em; } .steps:has(.bad) th:nth-child(5) { width: 14em; }
.grid { font-size: 8pt; } .grid td { text-align: center; padding: 0 2px; }
.grid thead th { writing-mode: vertical-rl; padding: 3px 0; }
@media print {
  body { font-size: 8.5pt; margin: 0; padding: 0; print-color-adjust: exact; }
  h2[id] { break-before: page; } a { color: inherit; text-decoration: none; }
}
"""
_STEP_HEADINGS = ("", "do", "wait", "the panel must show", "verdict")
_Rows = Iterable[tuple[Iterable[object], bool]]  # each row's cells, and whether it is bad


def html_report(inspection: Inspection) -> str:
    title = escape(f"Inspection of {inspection.design.table.name}")
    lists = list(dict.fromkeys([*inspection.passed, *inspection.failed]))
    parts = [f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{title}</title>']
    parts += [f"<style>{_STYLE}</style><h1>{title}</h1>", *_summary(inspection, lists)]
    for number, checklist in enumerate(lists, 1):
        parts.append(f'<h2 id="list-{number}">{number}. {checklist}</h2>')
        results = [each for each in inspection.results if each.item.checklist == checklist]
        is_pairs, failed = checklist == pairs.CHECKLIST, inspection.failed[checklist]
        if max(0 if is_pairs else inspection.passed[checklist], failed) > MAX_PRINTED:
            parts.append(f"<p>At most {MAX_PRINTED} items of each verdict are printed.</p>")
        parts += _grids(inspection) if is_pairs else ()
        for place, result in enumerate(sorted(results, key=lambda each: not each.faults), 1):
            parts += _item(f"{number}.{place}", result)
        parts += _pair_steps(inspection) if is_pairs else ()
    return "\n".join((*parts, "</html>\n"))


def _summary(inspection: Inspection, lists: list[str]) -> Iterator[str]:
    design = inspection.design
    style, word = ("good", "Passed") if inspection.good else ("bad", "FAILED")
    circuits = (
        "an edited netlist" if design.is_edited else f"generated {design.table.style} circuits"
    )
    yield f'<p class="verdict {style}">{word}</p>'
    yield (
        f"<p>{counted(len(design.table.routes), 'route')} and "
        f"{counted(len(design.table.points), 'point')}, with "
        f"{circuits} of {design.netlist.contact_count} contacts. The checklists were run on the "
        f"simulator of railbench {version('railbench')}, not on equipment.</p>"
    )
    yield "<table><thead><tr><th>checklist</th><th>passed</th><th>failed</th></tr></thead>"
    for number, name in enumerate(lists, 1):
        passed, failed = inspection.passed[name], inspection.failed[name]
        link = f'<a href="#list-{number}">{number}. {name}</a>'
        yield _row((link, str(passed), str(failed)), failed > 0)
    yield (
        "</table><p>Every item starts from rest: levers normal, tracks clear. A point's lamp is G "
        "at normal and Y at reverse. To shunt a track is to occupy it, and to recover it is to "
        "clear it. Failed items come first in their checklist.</p><h2>Findings</h2>"
    )
    rows = [
        ((each.kind, " ".join(each.routes), each.text), each.kind in (*GRAVE, "failed"))
        for each in inspection.findings
    ]
    yield from _table(("kind", "routes", "finding"), rows) if rows else ["<p>None.</p>"]


def _row(cells: Iterable[str], bad: bool) -> str:
    row = "".join(f"<td>{cell}</td>" for cell in cells)
    return f'<tr class="bad">{row}</tr>' if bad else f"<tr>{row}</tr>"


def _table(headings: Iterable[str], rows: _Rows, caption: str = "") -> Iterator[str]:
    yield f'<table class="steps"><caption>{escape(caption)}</caption>' if caption else "<table>"
    yield "<thead><tr>" + "".join(f"<th>{each}</th>" for each in headings) + "</tr></thead>"
    yield from (_row((escape(str(cell)) for cell in cells), bad) for cells, bad in rows)
    yield "</table>"


def _item(number: str, result: Result) -> Iterator[str]:
    rows = []
    for index, step in enumerate(result.item.steps):
        fault, seen = result.faults.get(index), ", ".join(sight.words for sight in step.sights)
        verdict = f"FAIL: {fault}" if fault else "pass" if seen else "done"
        wait = f"{step.wait_ms / 1000:g} s" if step.wait_ms else ""
        words = step.words if step.actions else "wait"
        rows.append(((index + 1, words, wait, seen, verdict), bool(fault)))
    return _table(_STEP_HEADINGS, rows, f"{number} {result.item.title}")


def _pair_steps(inspection: Inspection) -> Iterator[str]:
    routes = list(inspection.design.table.routes)
    if len(routes) * (len(routes) - 1) > MAX_PRINTED:
        return
    for row, first in enumerate(routes):
        rows: list[tuple[Iterable[object], bool]] = []
        for column, second in ((n, name) for n, name in enumerate(routes) if n != row):
            seen = ", ".join(sight.words for sight in inspection.grid.expected(row, column))
            bad = (first, second) in inspection.failed_pairs
            cells = f"ask for {second}", f"{SETTLE_S} s", seen, "FAIL" if bad else "pass"
            rows.append(((len(rows) + 1, *cells), bad))
        yield from _table(_STEP_HEADINGS, rows, f"With only {first} set before each step")


def _grids(inspection: Inspection) -> Iterator[str]:
    routes = list(inspection.design.table.routes)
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
