"""Where the firmware sources and board files are: in the wheel, or in the checkout."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "data"
_ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]

FIRMWARE_FOLDER = _ROOT / "firmware"
BOARDS_FOLDER = _ROOT / "boards"
