"""`railbench doctor`"""

import json

import typer

from railbench.cli.options import Json


def doctor(as_json: Json = False) -> None:
    """Name what this computer lacks for working with real boards, and how to mend it."""
    from railbench.attached.doctor import check_computer
    from railbench.display.tables import plain_console, plain_table

    findings = check_computer()
    if as_json:
        print(json.dumps([finding._asdict() for finding in findings]))
    else:
        plain_console().print(plain_table("what", "result", "found", "mend", rows=findings))
    if any(finding.level == "problem" for finding in findings):
        raise typer.Exit(1)
