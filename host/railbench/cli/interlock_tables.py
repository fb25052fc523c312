"""The inspection and the proof, for people."""

from railbench.cli.tables import plain_console, plain_table
from railbench.interlock.checks.inspection import Inspection
from railbench.interlock.circuits.netlist import Device
from railbench.interlock.output import counted
from railbench.interlock.proof.hazards import CLAIMS
from railbench.interlock.proof.prover import Proof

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
    for finding in inspection.findings[:_MAX_SHOWN]:
        print(f"{finding.kind}: {finding.text}")
    if len(inspection.findings) > _MAX_SHOWN:
        print(f"And {len(inspection.findings) - _MAX_SHOWN} more findings: see --report or --json.")
    design = inspection.design
    routes = counted(len(design.table.routes), "route")
    pairs = counted(len(inspection.compatible), "compatible pair")
    print(f"{design.table.name}: {routes}, {pairs}. {'Passed' if inspection.good else 'FAILED'}.")


def show_proof(proof: Proof, devices: dict[str, Device]) -> None:
    console, table = plain_console(), plain_table("claim", "verdict", "cases proved")
    for claim in CLAIMS:
        table.add_row(claim, proof.verdict(claim), str(proof.proved[claim]))
    console.print(table)
    for hazard, moves in proof.failures:
        print(f"\nFAILED: {hazard.words}, after these steps from rest:")
        steps = plain_table("step", "what", "goes to", "because")
        for number, move in enumerate(moves, 1):
            cause = _CAUSES.get(devices[move.device].kind, "its coil pulls it")
            steps.add_row(str(number), move.device, move.position, cause)
        console.print(steps)
    if proof.undecided:
        print(f"\nUndecided, and so not proved ({len(proof.undecided)}):")
        for hazard in proof.undecided[:_MAX_SHOWN]:
            print(f"  {hazard.words}")
