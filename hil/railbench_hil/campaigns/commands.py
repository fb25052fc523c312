"""`railbench campaign`"""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from railbench.cli.options import Json

_MOST_SHOWN = 20
_PROGRESS_STEPS = 20

campaign = typer.Typer(
    help="Put one kind of fault at every place where it can fall, and check the outcome.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@campaign.command()
def update(
    seed: Annotated[int, typer.Option(help="Decides where and how each write is torn.")] = 1,
    firmware: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Your copy of railbench's firmware folder.")
    ] = None,
    jobs: Annotated[
        list[str] | None,
        typer.Option("--job", help="Only this: 'mode change', download, switch or rollback."),
    ] = None,
    every: Annotated[
        int, typer.Option(min=1, metavar="N", help="Only each Nth operation, for a quick look.")
    ] = 1,
    as_json: Json = False,
) -> None:
    """Cut the power at every flash operation of an update. Exits 1 on a violation."""
    from railbench.cli.tables import plain_console, plain_table
    from railbench_hil.campaigns.update import JOBS, run_campaign

    def progress(done: int, total: int) -> None:
        if done == total or done % (total // _PROGRESS_STEPS + 1) == 0:
            print(f"{done} of {total} flash operations", file=sys.stderr, flush=True)

    findings = run_campaign(seed, firmware, jobs or JOBS, every, progress)
    for job, violation in findings.violations[:_MOST_SHOWN]:
        print(f"{job}: {violation}", file=sys.stderr)
    if as_json:
        print(json.dumps({"cases": findings.cases.total(), "violations": len(findings.violations)}))
    else:
        table = plain_table("job", "power cuts", "violations")
        for job, cases in findings.cases.items():
            table.add_row(job, str(cases), str(sum(job == each for each, _ in findings.violations)))
        plain_console().print(table)
    if findings.violations:
        raise typer.Exit(1)
