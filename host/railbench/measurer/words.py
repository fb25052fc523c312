"""A measurer's status and readings in words, and as JSON values."""

from typing import Any

from railbench.logic.describe import flags_of, name_of, spoken
from railbench.measurer.readings import Gap, Reading, hz_of
from railbench_protocol import ResetCause
from railbench_protocol.measurer import READING_MS, UNIT_TRIM, Flaw, MeasurerStatus, Tuning

READINGS_HEADING = (
    f"{'time (s)':>9} {'voltage (V)':>12} {'current (A)':>12} {'return (A)':>11}  flags"
)


def status_json(measurer_id: int, status: MeasurerStatus) -> dict[str, Any]:
    return {
        "id": measurer_id,
        "boot_id": status.boot_id,
        "reset_cause": name_of(ResetCause, status.reset_cause),
        "hz": hz_of(status.tuning),
        "smet": bool(status.tuning & Tuning.SMET),
        "readings": status.latest,
        "acknowledged": status.acknowledged,
        "voltage_range": status.voltage_range,
        "current_range": status.current_range,
        "calibration": {
            "voltage": [trim / UNIT_TRIM for trim in status.voltage_trim],
            "coil_a": [trim / UNIT_TRIM for trim in status.coil_a_trim],
            "coil_b": [trim / UNIT_TRIM for trim in status.coil_b_trim],
            "return": status.return_trim / UNIT_TRIM,
            "return_zero_mv": status.return_zero_uv / 1000,
        },
        "sample_rate_hz": status.sample_rate_hz,
        "lost_samples": status.lost_samples,
        "worst_pass_us": status.worst_pass_us,
        "refused_frames": status.refused,
        "unsent_frames": status.unsent,
    }


def status_rows(measurer_id: int, status: MeasurerStatus) -> dict[str, str]:
    def trims(*factors: int) -> str:
        return "  ".join(f"{factor / UNIT_TRIM - 1:+.2%}" for factor in factors)

    kind = "SMET bursts" if status.tuning & Tuning.SMET else "steady"
    cause = name_of(ResetCause, status.reset_cause)
    return {
        "measurer": str(measurer_id),
        "tuned to": f"{hz_of(status.tuning)} Hz, {kind}",
        "running for": f"{status.latest * READING_MS / 1000:.1f} s, since a reset by {cause}",
        "readings": f"{status.latest}, {status.acknowledged} acknowledged",
        "ranges": f"voltage {status.voltage_range}, current {status.current_range}",
        "voltage trims": trims(*status.voltage_trim),
        "coil A trims": trims(*status.coil_a_trim),
        "coil B trims": trims(*status.coil_b_trim),
        "return trim": f"{trims(status.return_trim)}, zero {status.return_zero_uv / 1000:.1f} mV",
        "sampling": f"{status.sample_rate_hz} a second, {status.lost_samples} lost",
        "worst pass": f"{status.worst_pass_us / 1000:.1f} ms of 20",
        "frames": f"{status.refused} refused, {status.unsent} unsent",
    }


def reading_json(reading: Reading) -> dict[str, Any]:
    values = {name: value for name, value in reading._asdict().items() if "flaws" not in name}
    return values | {"t_ms": reading.board_ms, "flags": _flags(reading)}


def reading_line(reading: Reading) -> str:
    flags = "; ".join(f"{name}: {spoken(*each)}" for name, each in _flags(reading).items() if each)
    return (
        f"{reading.board_ms / 1000:9.1f} {reading.voltage_v:12.3f} {reading.current_a:12.3f} "
        f"{reading.return_a:11.0f}  {flags}"
    ).rstrip()


def gap_line(gap: Gap) -> str:
    if gap.last is None:
        return (
            f"gap: the measurer restarted, and any readings after number {gap.first - 1} are lost"
        )
    return f"gap: readings {gap.first} to {gap.last} were overwritten before they were fetched"


def _flags(reading: Reading) -> dict[str, list[str]]:
    return {
        "voltage": flags_of(Flaw, reading.voltage_flaws),
        "current": flags_of(Flaw, reading.current_flaws),
        "return": flags_of(Flaw, reading.return_flaws),
    }
