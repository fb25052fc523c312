"""What to do next, in words (V5)."""

from typing import Literal

from pydantic import BaseModel

from railbench.investigation.case import Case
from railbench.investigation.layout import Quantity
from railbench.investigation.planner import likeliest
from railbench.investigation.readings import Action
from railbench.investigation.wording import CaseWording


class SpotView(BaseModel):
    point: int
    quantity: Quantity
    action: Action
    at: int
    name: str


class StepView(SpotView):
    where: str
    how: list[str]
    walk_m: int
    minutes: int


class Advice(BaseModel):
    kind: Literal["measure", "retake", "inspect", "healthy", "exhausted", "unexplained", "closed"]
    text: str
    step: StepView | None = None
    healthy: SpotView | None = None  # the healthy value to enter again


def advice_for(case: Case, words: CaseWording) -> Advice:
    findings = case.findings
    if case.closed:
        return Advice(kind="closed", text=words.say("advice_closed"))
    if not case.healthy:
        return Advice(kind="healthy", text=words.say("advice_healthy"))
    if step := case.step:
        again = step.spot in case.takes
        kind: Literal["retake", "measure"] = "retake" if again else "measure"
        key = "advice_confirm" if again and not findings.contradiction else f"advice_{kind}"
        name = words.spot(step.spot)
        shown = StepView(
            **step.spot._asdict(),
            name=name,
            where=words.between(step.spot.point),
            how=[*words.how(step.spot), *[words.say("how_again")] * again],
            walk_m=round(step.walk_m),
            minutes=round(step.minutes),
        )
        return Advice(kind=kind, text=words.say(key, spot=name), step=shown)
    if findings.contradiction:
        return Advice(kind="unexplained", text=words.say("advice_unexplained"))
    if case.unconfirmed_healthy:
        spot = case.unconfirmed_healthy[0]
        again_at = SpotView(**spot._asdict(), name=words.spot(spot))
        text = words.say("advice_confirm_healthy", spot=again_at.name)
        return Advice(kind="healthy", text=text, healthy=again_at)
    if len(findings.suspects) > 1:
        text = words.say("advice_exhausted", device=words.device(likeliest(findings)))
        return Advice(kind="exhausted", text=text)
    [device] = findings.suspects
    text = words.say("advice_inspect", device=words.device(device))
    if case.layout.devices[device].kind.group == "rail" and findings.mode != "open":
        text += " " + words.say("advice_train")
    if device == len(case.layout.devices) - 1 and findings.mode not in ("short", "open"):
        text += " " + words.say("advice_all_normal")
    return Advice(kind="inspect", text=text)
