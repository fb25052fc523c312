"""Types that only mypy needs."""

from typing import Any, TypeAlias

from _mpy_shed.time_mp import _TicksMs

# Opaque, so mypy refuses any arithmetic on ticks but `ticks_diff` and `ticks_add`.
Ticks: TypeAlias = _TicksMs

# Viper's built-in types.
ptr8: TypeAlias = Any
ptr16: TypeAlias = Any
uint: TypeAlias = int
