"""Taking a side out of service and back, with no change of aspect (M1)."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from railbench.errors import RailbenchError
from railbench.logic.describe import mode_words
from railbench.maintenance.refusals import RefusedError, SilenceError
from railbench.maintenance.session import BoardSession
from railbench_protocol import Condition, Mode
from railbench_protocol.maintenance import Action, MaintenanceState

_FORCE = "Add --force to go ahead, with the terminal on its safe side meanwhile."
_AGREE_MS = 2000
_RETURN_MS = 6000
# Until both logic sides command it, and its partner has heard so.
_STEADY_MS = 700


def in_service(state: MaintenanceState) -> bool:
    return state.mode in (Mode.BOOTING, Mode.NORMAL)


def in_control(state: MaintenanceState) -> bool:
    return bool(state.conditions & Condition.IN_CONTROL)


def uncovered(session: BoardSession) -> RailbenchError:
    return RailbenchError(f"{session.target}: has no partner to keep its outputs. {_FORCE}")


@contextmanager
def covered(session: BoardSession, partner: BoardSession | None) -> Iterator[None]:
    """Checks that the partner drives all that this side does, and reserves it for the block."""
    if not in_service(session.state()):
        yield
        return
    if partner is None:
        raise uncovered(session)
    partner.do(Action.HOLD)
    try:
        state = partner.watch(lambda state: _covers(state, session.state()), _AGREE_MS)
        if not _covers(state, session.state()):
            trouble = "not doing the same" if in_service(state) else mode_words(state)
            raise RailbenchError(f"{session.target}: its partner is {trouble}. {_FORCE}")
        yield
    finally:
        partner.release()


@contextmanager
def covered_if_doubled(session: BoardSession, partner: BoardSession | None) -> Iterator[None]:
    """Like `covered`, but lets a simplex terminal go: its user knows that a restart stops it."""
    with ExitStack() as inside:
        if partner and in_service(session.state()):
            try:
                inside.enter_context(covered(session, partner))
            except (RefusedError, SilenceError) as error:
                raise RailbenchError(
                    f"{session.target}: cannot count on its partner. {error} {_FORCE}"
                ) from None
        yield


def await_service(session: BoardSession, controlled: bool) -> MaintenanceState:
    """Wait until a side that has restarted can stand in for its partner."""

    def is_back(state: MaintenanceState) -> bool:
        return state.mode == Mode.NORMAL and (in_control(state) or not controlled)

    state = session.watch(lambda state: is_back(state) or state.fault, _RETURN_MS)
    if is_back(state):
        session.client.wait(_STEADY_MS)
        return state
    if state.mode != Mode.NORMAL:
        raise RailbenchError(f"{session.target}: is {mode_words(state)} after its restart.")
    raise RailbenchError(
        f"{session.target}: does not obey the logic unit since its restart. If the station file "
        "changes what its commands mean, add --force, and then restart the logic unit."
    )


def _covers(partner: MaintenanceState, own: MaintenanceState) -> bool:
    return (
        partner.mode == Mode.NORMAL
        and in_control(partner) >= in_control(own)
        and not own.driven & ~partner.driven
    )
