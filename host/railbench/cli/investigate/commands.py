"""`railbench investigate`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from railbench.cli.options import Force, Json, Lang, language_named, print_files
from railbench.files.output import Output

if TYPE_CHECKING:
    from railbench.investigation.case import Case

investigate = typer.Typer(
    help="Read the fault investigations that `railbench serve` holds.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_DB = Path("cases.db")

Db = Annotated[Path, typer.Option(metavar="FILE", help="The cases' SQLite file.")]
Number = Annotated[int, typer.Argument(metavar="CASE", help="The case's number.")]


@investigate.command("list")
def list_cases(db: Db = _DB, lang: Lang = "en", as_json: Json = False) -> None:
    """List the cases, the newest first."""
    from railbench.cli.investigate.tables import print_cases
    from railbench.investigation.store import CaseStore
    from railbench.investigation.view import summary_of

    language = language_named(lang)
    with CaseStore(db) as store:
        cases = [summary_of(store.case(each), language) for each in store.revisions()]
    if as_json:
        print(json.dumps([case.model_dump() for case in cases]))
    else:
        print_cases(cases)


@investigate.command()
def show(number: Number, db: Db = _DB, lang: Lang = "en", as_json: Json = False) -> None:
    """Show a case: its devices and readings, the mode, the suspects and the next step."""
    from railbench.cli.investigate.tables import print_case
    from railbench.investigation.view import view_of

    view = view_of(_case(db, number), language_named(lang), whole_timeline=True)
    if as_json:
        print(json.dumps(view.model_dump()))
    else:
        print_case(view, language_named(lang))


@investigate.command()
def report(
    number: Number,
    out: Annotated[Path, typer.Argument(metavar="FILE.html", help="The file to write.")],
    db: Db = _DB,
    lang: Lang = "en",
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a case's report, with its timeline, as one page to print."""
    from railbench.investigation.report import report_html

    page = report_html(_case(db, number), language_named(lang))
    Output(out, "case report", force, private=True).write(page)
    print_files([out], as_json)


@investigate.command()
def export(
    number: Number,
    out: Annotated[Path, typer.Argument(metavar="FILE.csv", help="The file to write.")],
    db: Db = _DB,
    healthy: Annotated[
        bool, typer.Option("--healthy", help="Only the healthy values, as an inspection file.")
    ] = False,
    lang: Lang = "en",
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write every entry of a case as CSV, corrected ones included."""
    from railbench.investigation.export import history_csv, inspection_csv

    case, language = _case(db, number), language_named(lang)
    table = inspection_csv(case, language) if healthy else history_csv(case, language)
    Output(out, "case export", force, private=True).write(table)
    print_files([out], as_json)


@investigate.command()
def kinds(
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own kinds, to check and to add.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the catalogue's kinds of device, with their thresholds."""
    from railbench.cli.investigate.tables import print_kinds
    from railbench.investigation.catalogue import load_catalogue

    known = load_catalogue(catalogue)
    if as_json:
        print(json.dumps({name: kind.model_dump() for name, kind in known.items()}))
    else:
        print_kinds(known)


def _case(db: Path, number: int) -> "Case":
    from railbench.investigation.store import CaseStore

    with CaseStore(db) as store:
        return store.case(number)
