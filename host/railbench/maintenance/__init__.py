"""Looking after terminals from the equipment room. docs/maintenance.md is the reference.

Nothing here but `dhcp` does I/O: the caller supplies the links and the clock.
"""

from railbench.maintenance.maintainer import Maintainer
from railbench.maintenance.refusals import RefusedError, SilenceError
from railbench.maintenance.targets import Target, station_targets

__all__ = ["Maintainer", "RefusedError", "SilenceError", "Target", "station_targets"]
