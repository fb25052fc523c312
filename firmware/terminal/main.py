"""Starts the terminal. The outputs go to the safe side first, and again on any exception."""

import gc
import os

from common.records import read_record
from terminal.outputs import Outputs

# Long enough to load the program and start a network interface.
_BOOT_WATCHDOG_MS = 8000


def main() -> None:
    constants = read_record("constants.rec")
    if constants is None:
        print(
            "railbench terminal: no valid constants, so nothing is driven. Flash the board again."
        )
        return
    outputs = Outputs(constants)
    secrets = read_record("/secrets.rec")
    if secrets is None or (constants["keyed"] and not secrets["key"]):
        print(
            "railbench terminal: no valid key record, so nothing is driven. Flash the board again."
        )
        return

    # A maintainer may have given it a key since.
    constants["keyed"] = bool(secrets["key"])

    from machine import WDT

    from common.resets import restart_after, take_repl_request

    if take_repl_request():
        print("railbench terminal: stopped on request, with nothing driven. Reset to start again.")
        return
    try:
        WDT(timeout=_BOOT_WATCHDOG_MS)
        if os.getcwd() != "/":  # The loader starts a bank in its folder.
            from maintenance.probation import judge_own_bank

            judge_own_bank()
            gc.collect()  # what loading has left so far, so that the heap's use peaks lower
        from terminal import loop

        loop.run(constants, secrets, outputs)
    except BaseException as error:
        outputs.drive(0)
        WDT(timeout=_BOOT_WATCHDOG_MS)  # On the starter wiring it may have been about to bite.
        restart_after(error)


main()
