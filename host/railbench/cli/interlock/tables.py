"""Prints an inspection or a proof as tables."""

from railbench.display.tables import plain_console, plain_table
from railbench.interlock.checks.inspection import Inspection
from railbench.interlock.design import Design
from railbench.interlock.output import counted
from railbench.interlock.proof.search import Move, PanelLine
from railbench.interlock.table.model import Finding
from railbench.interlock.verdict import SCOPES, Verdict

_MAX_SHOWN = 40
_CAUSES = {
    "lever": "the lever is worked",
    "button": "the button is worked",
    "track": "it changes in the field",
    "machine": "the point's detection changes",
}


def show_inspection(inspection: Inspection) -> None:
    table = plain_table("checklist", "passed", "failed")
    for name in dict.fromkeys([*inspection.passed, *inspection.failed]):
        table.add_row(name, str(inspection.passed[name]), str(inspection.failed[name]))
    plain_console().print(table)
    print()
    _show_findings(inspection.findings, "--report")
    design = inspection.design
    routes = counted(len(design.table.routes), "route")
    pairs = counted(len(inspection.compatible), "compatible pair")
    print(f"{design.table.name}: {routes}, {pairs}. {'Passed' if inspection.good else 'FAILED'}.")


def show_verdict(verdict: Verdict, design: Design) -> None:
    proof, console = verdict.proof, plain_console()
    print(SCOPES[verdict.scope], end="\n\n")
    table = plain_table("claim", "verdict", "cases proved")
    for claim, word in verdict.claims.items():
        table.add_row(claim, word, str(proof.proved.get(claim, "")))
    console.print(table)
    if verdict.findings:
        print()
        _show_findings(verdict.findings, "`interlock check`")
    for hazard, steps in proof.failures:
        print(f"\nFAILED: {hazard.words}, after these steps from rest:")
        table = plain_table("step", "on the panel", "because")
        for number, step in enumerate(steps, 1):
            table.add_row(str(number), step.panel, _cause(step, design))
        console.print(table)
    if proof.undecided:
        print(f"\nUndecided, and so not proved ({len(proof.undecided)}):")
        for hazard in proof.undecided[:_MAX_SHOWN]:
            print(f"  {hazard.words}")


def _cause(step: Move | PanelLine, design: Design) -> str:
    if isinstance(step, PanelLine):
        return step.because
    return _CAUSES.get(design.netlist.devices[step.device].kind, "its coil pulls it")


def _show_findings(findings: list[Finding], source: str) -> None:
    for finding in findings[:_MAX_SHOWN]:
        print(f"{finding.kind}: {finding.text}")
    if len(findings) > _MAX_SHOWN:
        print(f"And {len(findings) - _MAX_SHOWN} more findings: see {source} or --json.")
