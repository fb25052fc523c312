"""Places the wires that join named points to each other, so that a mesh looks like its track."""

from graphlib import CycleError, TopologicalSorter

from railbench.interlock.circuits.netlist import Contact, Wire


def mesh_wires(wires: list[Wire]) -> list[Wire]:
    """The wires of contacts between named points. Numbered ones come from sharing, not a mesh."""
    return [
        wire
        for wire in wires
        if all(end[0] == "@" and not end[1:].isdigit() for end in (wire.start, wire.end))
        and all(isinstance(item, Contact) for item in wire.items)
    ]


def components(wires: list[Wire]) -> list[list[Wire]]:
    groups: list[tuple[set[str], list[Wire]]] = []
    for wire in wires:
        touching = [group for group in groups if not group[0].isdisjoint((wire.start, wire.end))]
        nodes = {wire.start, wire.end}.union(*(group[0] for group in touching))
        groups = [group for group in groups if group not in touching]
        groups.append((nodes, [each for group in touching for each in group[1]] + [wire]))
    return [group for _, group in groups]


def place_mesh(wires: list[Wire]) -> tuple[dict[str, int], list[int]] | None:
    """Each point's column, and each wire's row. A point is a vertical line over its wires' rows.

    None if the wires form a ring, or if two points of one column would run into each other.
    """
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for wire in wires:
        sorter.add(wire.end, wire.start)
    try:
        order = list(sorter.static_order())
    except CycleError:
        return None
    columns: dict[str, int] = {}
    for node in order:
        columns[node] = max((columns[w.start] + 1 for w in wires if w.end == node), default=0)
    fed = {wire.end for wire in wires}
    for node in (node for node in order if node not in fed):
        columns[node] = min(columns[w.end] for w in wires if w.start == node) - 1
    spans: dict[str, list[int]] = {}
    rows: dict[int, int] = {}

    def is_free(wire: Wire, row: int) -> bool:
        left, right = columns[wire.start], columns[wire.end]
        laid = [(columns[wires[n].start], columns[wires[n].end], at) for n, at in rows.items()]
        if any(at == row and first < right and left < last for first, last, at in laid):
            return False
        for node, span in spans.items():
            if left < columns[node] < right and min(span) <= row <= max(span):
                return False
            for end in (wire.start, wire.end):
                reach = [*spans.get(end, ()), row]
                top, bottom, column = min(reach), max(reach), columns[end]
                same_column = node != end and columns[node] == column
                if same_column and top <= max(span) and min(span) <= bottom:
                    return False
                if any(first < column < last and top <= at <= bottom for first, last, at in laid):
                    return False
        return True

    pending = list(range(len(wires)))
    while pending:
        # Follow the line that was drawn last, so that it runs straight.
        touching = [n for n in pending if {wires[n].start, wires[n].end} & spans.keys()]
        pending.remove(number := (touching or pending)[0])
        wire = wires[number]
        home = (spans.get(wire.start) or spans.get(wire.end) or [0])[-1]
        nearest = sorted(range(-len(wires), len(wires)), key=lambda row: (abs(row - home), -row))
        if (row := next((row for row in nearest if is_free(wire, row)), None)) is None:
            return None
        rows[number] = row
        for end in (wire.start, wire.end):
            spans.setdefault(end, []).append(row)
    return columns, [rows[number] - min(rows.values()) for number in range(len(wires))]
