"""Starts one channel. The brake goes on first, and again on any exception."""

from atc.outputs import Outputs
from common.records import read_record

_BOOT_WATCHDOG_MS = 4000


def main() -> None:
    constants = read_record("constants.rec")
    if constants is None:
        print("railbench atc: no valid constants, so the brake stays on. Flash the board again.")
        return
    outputs = Outputs(constants)

    from machine import WDT

    from common.resets import restart_after, take_repl_request

    if take_repl_request():
        print("railbench atc: stopped on request, with the brake on. Reset to start again.")
        return
    try:
        WDT(timeout=_BOOT_WATCHDOG_MS)
        from atc import loop

        loop.run(constants, outputs)
    except BaseException as error:
        outputs.drive(0)
        restart_after(error)


main()
