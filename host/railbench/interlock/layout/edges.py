"""Where trains come into the plan."""

from railbench.interlock.table.plan import BACK, Plan


def entrances(plan: Plan) -> list[list[str]]:
    """Each run of plain track from an edge of the plan to the first signal that faces inwards.

    With no such signal before the first points, the line is only a way out. So it is where a signal
    faces outwards and no home faces in, as behind a platform from which trains turn back.
    """
    found = []
    for edge, side in plan.ends:
        if plan.links_at(edge, BACK[side]) or edge in plan.exits:
            continue
        run, leads_out = [edge], False
        for track in run:
            links = plan.links_at(track, side)
            if kinds := {each.kind for link in links for each in plan.signals_on(link, side)}:
                found += [run] if "home" in kinds or not leads_out else []
            elif len(links) == 1 and not links[0].points and links[0].towards(side) not in run:
                run.append(links[0].towards(side))
                leads_out |= bool(plan.signals_on(links[0], BACK[side]))
    return found
