"""Starts the terminal. The outputs go to the safe side first, and again on any exception."""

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
        from terminal import loop

        loop.run(constants, secrets, outputs)
    except BaseException as error:
        outputs.drive(0)
        restart_after(error)


main()
