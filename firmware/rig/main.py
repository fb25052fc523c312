"""Starts the rig. Every pin is released first, and again on any exception."""

from common.resets import restart_after, take_repl_request
from rig.pins import Pins


def main() -> None:
    pins = Pins()
    if take_repl_request():
        print("railbench rig: stopped on request, with nothing driven. Reset to start again.")
        return
    try:
        from rig import loop

        loop.run(pins)
    except BaseException as error:
        pins.release_all()
        restart_after(error)


main()
