"""An opened case's circuit as a draft, to edit and open anew."""

from railbench.investigation.case import Case
from railbench.investigation.catalogue import Catalogue
from railbench.investigation.drafts import CaseDraft, DeviceDraft
from railbench.investigation.records import Entry


def own_kinds(case: Case, catalogue: Catalogue) -> Catalogue:
    """The case's kinds that the catalogue has changed or lost since, under names of their own."""
    kinds = dict.fromkeys(device.kind for device in case.layout.devices)
    missing = (kind for kind in kinds if kind not in catalogue.values())
    return {f"case-{case.number}-kind-{count}": kind for count, kind in enumerate(missing, 1)}


def draft_of(case: Case, catalogue: Catalogue) -> CaseDraft:
    """The case's circuit as a draft, whose kinds are the catalogue's and `own_kinds`."""
    names = {kind: name for name, kind in (catalogue | own_kinds(case, catalogue)).items()}
    return CaseDraft(
        circuit=case.heading.circuit,
        family=case.heading.family,
        devices=[
            DeviceDraft(kind=names[each.kind], label=each.label, length_m=each.length_m, was=number)
            for number, each in enumerate(case.layout.devices, 1)
        ],
        measurers=case.heading.measurers,
        source=case.number,
    )


def healthy_kept(source: Case, draft: CaseDraft) -> list[Entry]:
    """The source's healthy values, at each point that has the same devices before it as it had.

    Devices may have been added or removed. After one that was moved, the values are in doubt.
    """
    order = [device.was for device in draft.devices if device.was]
    points = {
        device.was: point
        for point, device in enumerate(draft.devices[:-1], 1)
        if device.was
        and {*order[: order.index(device.was)]} == {was for was in order if was < device.was}
    }
    return [
        entry._replace(spot=entry.spot._replace(point=points[entry.spot.point]))
        for entry in source.healthy_entries()
        if entry.spot and entry.spot.point in points
    ]
