"""The two ends of a visit to a board's REPL: consent to what is lost, and the restart."""

from railbench.attached import identify
from railbench.attached.repl import Repl
from railbench.attached.watching import printable
from railbench.errors import RailbenchError
from railbench.flashing.operator import Operator
from railbench.flashing.remote import RemoteFiles
from railbench.flashing.sync import losses
from railbench.provision.program import Program
from railbench.provision.sources import Files


def stop_with_consent(repl: Repl, files: Files, operator: Operator) -> RemoteFiles:
    """The board's files, once nothing stands against replacing them with these."""
    remote = RemoteFiles(repl)
    loss = losses(remote, files)
    if not loss:
        return remote
    if operator.agrees:
        operator.tell(loss)
        return remote
    # A person takes longer than any watchdog, so the board runs on meanwhile.
    repl.reset()
    operator.require_consent(loss)
    return RemoteFiles(Repl(repl.port))


def restart(repl: Repl, program: Program, operator: Operator) -> None:
    """Reset the board, find it again, and make sure that it runs the program."""
    operator.tell("Restarting the board")
    printed = printable(repl.reset(ours=program.reports_itself))
    crash = printed.partition("Traceback")[2].partition("\nMicroPython ")[0].strip()
    if crash:
        raise RailbenchError(f"the files are on the board, but fail to start:\nTraceback {crash}")
    if not program.reports_itself:
        return
    running = identify(repl.port)
    if running is None or running.source_hash != program.source_hash:
        raise RailbenchError(
            f"the files are on the board, but {program.application} does not report their hash. "
            f"See why with `railbench console {repl.port.url}`."
        )
