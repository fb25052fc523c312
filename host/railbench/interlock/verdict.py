"""Runs all of `prove`: the inspection, the proof of the circuits, and the proof with trains."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from railbench.interlock.checks.inspection import inspect
from railbench.interlock.design import Design
from railbench.interlock.layout.edges import entrances
from railbench.interlock.layout.findings import placed_routes
from railbench.interlock.proof import hazards
from railbench.interlock.proof.hazards import Hazard
from railbench.interlock.proof.prover import MAX_FAILURES, Failure, Proof, prove
from railbench.interlock.table.model import Finding
from railbench.interlock.table.plan import Plan
from railbench.interlock.trains import dangers
from railbench.interlock.trains.dangers import Danger
from railbench.interlock.trains.demonstration import demonstrate
from railbench.interlock.trains.induction import prove_by_induction

TABLE = "The table and its checklists pass"
SCOPES = {
    "circuits": "Only the circuits are proved against the table. It has no layout, so the table "
    "itself is taken on trust: give --layout to prove it with trains.",
    "trains": "The circuits are proved against the table, and with trains on its layout.",
}
_MAX_SHOWN = 60


@dataclass
class Verdict:
    scope: str
    findings: list[Finding]
    """The findings for which `check` fails."""
    proof: Proof

    @property
    def outcome(self) -> str:
        return "failed" if self.findings else self.proof.verdict()

    @property
    def claims(self) -> dict[str, str]:
        proved = (*dangers.CLAIMS * (self.scope == "trains"), *hazards.CLAIMS)
        passes = "failed" if self.findings else "proved"
        return {TABLE: passes} | {claim: self.proof.verdict(claim) for claim in proved}

    def as_json(self) -> dict[str, Any]:
        def described(hazard: Hazard) -> dict[str, Any]:
            return {"claim": hazard.claim, "routes": hazard.routes, "text": hazard.words}

        return {
            "scope": self.scope,
            "scope_text": SCOPES[self.scope],
            "verdict": self.outcome,
            "claims": self.claims,
            "proved": self.proof.proved.total(),
            "findings": [finding._asdict() for finding in self.findings],
            "failures": [
                described(hazard) | {"steps": [{"panel": s.panel} | s._asdict() for s in steps]}
                for hazard, steps in self.proof.failures
            ],
            "undecided": [described(hazard) for hazard in self.proof.undecided],
        }


def judge(design: Design, progress: Callable[[str], None] = lambda _: None) -> Verdict:
    plan, failing = design.table.plan, inspect(design, progress).failing
    if not design.has_circuits:
        return Verdict("trains", failing, _left_open(*dangers.CLAIMS, *hazards.CLAIMS))
    progress("the circuits")
    proof = prove(design)
    if plan is None:
        return Verdict("circuits", failing, proof)
    progress("trains")
    trains = prove_with_trains(design, plan)
    failures, undecided = trains.failures + proof.failures, trains.undecided + proof.undecided
    return Verdict("trains", failing, Proof(trains.proved + proof.proved, failures, undecided))


def prove_with_trains(design: Design, plan: Plan, max_failures: int = MAX_FAILURES) -> Proof:
    table, routes, runs = design.table, placed_routes(design.rules, plan), entrances(plan)
    signalled = [route for route in table.routes.values() if route.kind != "overrun"]
    placed = len(routes) == len(signalled) and all(f.kind != "layout" for f in design.findings)
    if not (placed and plan.sites.keys() <= table.points.keys()):
        return _left_open(*dangers.CLAIMS)
    outcome, proof = prove_by_induction(design, routes, runs), Proof()
    shown = ((d, demonstrate(design, routes, runs, d)) for d in islice(outcome.open, _MAX_SHOWN))
    for danger, lines in islice(((d, lines) for d, lines in shown if lines), max_failures):
        proof.failures.append(Failure(_hazard(danger), lines))
    failed = {failure.hazard for failure in proof.failures}
    proof.undecided = [each for each in map(_hazard, outcome.open) if each not in failed]
    reasons = [f"no train could take {name}" for name in outcome.idle]
    reasons += ["it rests on the claims that are not proved"] * bool(outcome.open)
    doubted = {hazard.claim for hazard in (*failed, *proof.undecided)}
    for claim in (each for each in dangers.CLAIMS if each not in doubted):
        proof.undecided += [Hazard(claim, (), f"{claim}: {reason}", ()) for reason in reasons[:1]]
    if not reasons:
        proof.proved = outcome.cases
    return proof


def _hazard(danger: Danger) -> Hazard:
    routes = (danger.route, *[danger.other] * (danger.kind == "rival"))
    return Hazard(danger.claim, tuple(filter(None, routes)), str(danger), ())


def _left_open(*claims: str) -> Proof:
    reason = "it cannot be tried until the table fits its layout"
    return Proof(undecided=[Hazard(claim, (), f"{claim}: {reason}", ()) for claim in claims])
