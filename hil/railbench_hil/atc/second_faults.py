"""Which second faults could make a hazard of an unannounced one.

A demand reaches the brake by three paths, one through each channel, and any one is enough. So a
pair can matter only if both faults work against the same demand, or if the second takes a whole
channel away. These cannot matter:

- A first fault that is over, such as a dip: it has left nothing behind. The cell's has.
- A fault that can only apply the brake: a release or a vote that stays down, a trip that stays
  up, a gate that stays shut, an open wire of the loop.
- A band relay's fault, which changes the rate and not whether the brake is on.
- Two faults of one channel, which has only one path, unless the first hides the second.
- Any fault with a channel out already: the first was announced, and this would be a third.
"""

from railbench_hil.atc.part_faults import Effect

_BRAKE_NETS = ("SERVICE", "EMERGENCY")
# These hide a channel's other faults, or let its relays outlive it.
_GUARDS = ("gate", "proof")
_BY_ACTION = {
    "memory": "memory",
    "strobe": "memory",
    "mute": "talk",
    "deaf": "talk",
    "sync pin": "talk",
    "sync line": "talk",
    "sync deaf": "talk",
    "monitor": "loop",
}


def could_matter(first: Effect, second: Effect) -> bool:
    function = _function(first)
    if not function or (first.passes and function != "memory"):
        return False
    if _takes_a_channel(second):
        return second.channel != first.channel or first.action in _GUARDS
    if second.what == "BATTERY":
        return second.passes and function in ("memory", "talk")
    if first.action in _GUARDS:
        return second.channel == first.channel and _function(second) == "relays"
    apart = second.channel != first.channel or function in ("loop", "talk")
    return apart and _function(second) == function


def _takes_a_channel(effect: Effect) -> bool:
    return effect.action == "hangs" or (effect.what == "3V3" and not effect.passes)


def _function(effect: Effect) -> str:
    """What the fault works against. Empty if it can only apply the brake."""
    action, what = effect.action, effect.what
    if action == "input":
        return what
    if action == "loop":
        return "" if what.endswith("open") or what.startswith("BAND") else "loop"
    if action in _GUARDS:
        return "relays" if effect.level else ""
    if action not in ("output", "lift", "drop", "force", "weld"):
        return "memory" if what == "CELL" else _BY_ACTION.get(action, "")
    is_up = action in ("force", "weld") or effect.level == 1
    if what in _BRAKE_NETS:
        return "relays" if is_up != (effect.channel == 3) else ""
    if what.startswith("AGAINST") and is_up:
        return "relays"
    # These four pins also work the memory.
    shared = what.startswith("AGAINST") or what in ("BAND160", "BAND210")
    return "memory" if shared and action in ("output", "lift") else ""
