"""Draws the speed indicator as text (A15)."""

from rich.text import Text

from railbench.atc.indicator import LIMITS_KMH, Indication

_KMH_PER_CELL = 5
_CELLS = 50
_THRESHOLDS_KMH = (0, 30, 70, 110, 160, 210)
_BRAKE_STYLES = {"none": "green", "service": "bold yellow", "emergency": "bold red"}


def draw_dial(shown: Indication) -> Text:
    """Draws the speed as a sideways bar, as on the original, with the limit marked on it."""
    filled = round(max(shown.speed_kmh or 0, 0) / _KMH_PER_CELL)
    limit = LIMITS_KMH[shown.aspect] // _KMH_PER_CELL
    bar, scale = Text(), Text()
    for cell in range(_CELLS):
        mark = "|" if cell == limit else "=" if cell < filled else "."
        bar.append(mark, "bold" if cell == limit else "red" if filled > cell > limit else "")
    for kmh in _THRESHOLDS_KMH:
        scale.append(" " * (kmh // _KMH_PER_CELL - len(scale)))
        scale.append(str(kmh), "reverse" if kmh and kmh == shown.band_kmh else "dim")
    return Text("\n").join([bar, scale, draw_summary(shown)])


def draw_summary(shown: Indication) -> Text:
    speed = "  ---" if shown.speed_kmh is None else f"{round(shown.speed_kmh, 1) + 0:5.1f}"
    line = Text(f"{speed} km/h  aspect {shown.aspect:<3}  band {shown.band_kmh:<3}  brake ")
    line.append(shown.brake, _BRAKE_STYLES[shown.brake])
    if shown.causes:
        line.append(f" ({', '.join(shown.causes)})")
    if shown.cut_out:
        line.append(f"  cut out: {', '.join(map(str, shown.cut_out))}", "bold red")
    return line
