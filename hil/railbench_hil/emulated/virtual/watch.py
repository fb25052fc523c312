"""Settings by which `railbench mutate` observes the virtual boards of unchanged tests."""

from dataclasses import dataclass
from pathlib import Path

from railbench_hil.emulated.boards.chip import Launch


@dataclass
class Watch:
    probe_file: Path | None = None
    """Where boards write the probes that their firmware hits."""
    spin_limit_s: float | None = None

    def applied_to(self, launch: Launch) -> Launch:
        probes = {"RAILBENCH_PROBES": str(self.probe_file)} if self.probe_file else {}
        return launch._replace(
            environment=launch.environment | probes,
            spin_limit_s=self.spin_limit_s or launch.spin_limit_s,
        )


watch = Watch()
