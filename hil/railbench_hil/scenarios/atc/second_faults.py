"""Which second faults could make a hazard of an unannounced one.

A demand reaches the brake by three paths, one through each channel, and any one is enough. So a
pair can matter only if both faults work against the same demand, or if the second takes a whole
channel away. These cannot matter:

- A first fault that is over, such as a dip: it has left nothing behind. The cell's has.
- A fault that can only apply the brake: a release or a vote that stays down, a trip that stays
  up, a gate that stays shut, an open wire of the loop.
- A band relay's fault, which changes the rate and not whether the brake is on.
- Two faults of one channel, which has only one path, unless the first hides the second.
- After a fault of the memory, any but a dip of all three: only a restart reads the memory, and
  a channel that restarts alone is backed by the others.
- After a fault of sync, any but the loss of a channel: no main reference is above the limit.
- A second fault of a relay's pin or driver: that of the relay itself does as much, and no gate or
  readback ends it.
- Any fault with a channel out already: that was announced, and this would be a third.
"""

from railbench_hil.atc.part_faults import Effect

_BRAKE_NETS = ("SERVICE", "EMERGENCY")
_MEMORY_NETS = ("AGAINST_LOW", "AGAINST_HIGH", "BAND160", "BAND210")
_OF_PINS, _OF_RELAYS = ("output", "lift"), ("drop", "weld")
# These hide a channel's other faults, or let its relays outlive it.
_GUARDS = ("gate", "proof")
_BY_ACTION = {
    "memory": "memory",
    "strobe": "memory",
    "mute": "links",
    "deaf": "links",
    "sync pin": "sync",
    "sync line": "sync",
    "sync deaf": "sync",
    "monitor": "loop",
}


def could_matter(first: Effect, second: Effect) -> bool:
    function = _function(first)
    if not function or (first.passes and function != "memory"):
        return False
    if second.what == "BATTERY":
        return second.passes and function in ("memory", "links")
    if second.action == "hangs" or (second.what == "3V3" and not second.passes):
        return function != "memory" and (second.channel != first.channel or first.action in _GUARDS)
    if function != _function(second) or function in ("memory", "sync"):
        return False
    if function == "relays":
        together = second.channel == first.channel
        return second.action in _OF_RELAYS and (not together or first.action in _GUARDS)
    return second.channel != first.channel or function in ("loop", "links")


def _function(effect: Effect) -> str:
    """What the fault works against. Empty if it can only apply the brake."""
    action, what = effect.action, effect.what
    if action == "input":
        return what
    if action == "loop":
        return "" if what.endswith("open") or what.startswith("BAND") else "loop"
    if action in _GUARDS:
        return "relays" if effect.level else ""
    if action not in (*_OF_PINS, *_OF_RELAYS, "force"):
        return "memory" if what == "CELL" else _BY_ACTION.get(action, "")
    is_up = action in ("force", "weld") or effect.level == 1
    if what in _BRAKE_NETS:
        return "relays" if is_up != (effect.channel == 3) else ""
    if what.startswith("AGAINST") and is_up:
        return "relays"
    return "memory" if what in _MEMORY_NETS and action in _OF_PINS else ""
