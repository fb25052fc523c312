"""Starts the measurer, and starts it again after any exception."""

from machine import WDT

from common.records import read_record
from common.resets import restart_after, take_repl_request

# Long enough to load the program and start a network interface.
_BOOT_WATCHDOG_MS = 8000


def main() -> None:
    constants, secrets = read_record("constants.rec"), read_record("secrets.rec")
    if constants is None or secrets is None or constants["keyed"] != bool(secrets["key"]):
        print("railbench measurer: no valid constants or key record. Flash the board again.")
        return
    if take_repl_request():
        print("railbench measurer: stopped on request. Reset to start again.")
        return
    try:
        WDT(timeout=_BOOT_WATCHDOG_MS)
        from measurer.loop import Measurer

        Measurer(constants, secrets).run()
    except BaseException as error:
        restart_after(error)


main()
