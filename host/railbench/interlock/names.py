"""The name of each lever and relay. This is all that the circuits, the checklists and the
proof have in common besides the table."""

from railbench.interlock.table.model import Point, Request, Route
from railbench.interlock.table.plan import End, Way

UP, DOWN = "up", "down"
PRESSED, RELEASED = "in", "out"
TRACKS_REPORTED = "POR"  # down while a track may read as occupied only for want of a report


def button(name: str) -> str:
    return f"{name}PB"


def track_relay(track: str) -> str:
    return f"{track}R"


def track_repeater(track: str) -> str:
    return f"{track}PR"


def point_lever(point: str) -> str:
    return f"P{point}" if point[0].isdigit() else f"{point}P"


def point_control(point: str) -> str:
    return f"{point}WR"


def point_machine(point: str) -> str:
    return f"{point}M"


def lever_of(point: Point) -> str:
    """The lever that moves a point. A hand-worked point's machine stands in for one."""
    return (point_machine if point.by_hand else point_lever)(point.name)


def point_indication(point: str, position: str = "") -> str:
    """KR, or its repeater NKR or RKR."""
    return f"{point}{position}KR"


def mode_relay(lever: str) -> str:
    return f"{lever}FR"


def lever_relay(route: str) -> str:
    return f"{route}LR"


def check_relay(route: str) -> str:
    return f"{route}ZR"


def signal_relay(route: str) -> str:
    return f"{route}HR"


def entry_relay(route: str) -> str:
    return f"{route}.ER"


def cleared_relay(route: str) -> str:
    return f"{route}.HSR"


def restoring_relay(request: Request) -> str:
    return f"{request.lever}{request.side}.XR"


def through_relay(route: str) -> str:
    return f"{route}YSR"


def lock_relay(route: Route, stage: int | None = None) -> str:
    """A stage's lock, down while locked. Stage 0 is the approach lock; the default is the last."""
    stage = len(route.sections) if stage is None else stage
    return f"{route.name}.{stage}SR" if stage else f"{route.name}ASR"


def timer(route: Route, stage: int) -> str:
    return f"{route.name}.{stage}UR" if stage else f"{route.name}UR"


def timers(route: Route) -> list[str]:
    times = (route.release_s, *(section.seconds for section in route.sections))
    return [timer(route, stage) for stage, seconds in enumerate(times) if seconds]


def start_relay(route: Route, way: Way) -> str:
    return f"{route.signal}.{way.start.track}CR"


def return_relay(route: Route, way: Way) -> str:
    return f"{route.signal}.{way.start.track}BR"


def destination_relay(route: Route, way: Way) -> str:
    return f"{route.request.button}.{way.arrival.track}.{way.arrival.side}PR"


def destination_lock(end: End) -> str:
    return f"{end.track}.{end.side}MRSR"


def selection_relay(point: str, position: str) -> str:
    return f"{point}{position}R"
