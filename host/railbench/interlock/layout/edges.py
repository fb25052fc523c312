"""Where trains come into the plan."""

from railbench.interlock.table.plan import BACK, Plan


def entrances(plan: Plan) -> list[list[str]]:
    """Each run of plain track from an edge of the plan to the first signal that faces inwards.

    With no such signal before the first points, the line is only a way out.
    """
    found = []
    for edge, side in ((track, side) for track in plan.tracks for side in "LR"):
        if plan.links_at(edge, BACK[side]):
            continue
        run = [edge]
        for track in run:
            links = plan.links_at(track, side)
            if any(plan.signals_on(link, side) for link in links):
                found.append(run)
            elif len(links) == 1 and not links[0].points and links[0].towards(side) not in run:
                run.append(links[0].towards(side))
    return found
