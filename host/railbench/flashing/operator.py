"""The person who flashes a board."""

from railbench.errors import RailbenchError


class Operator:
    """One who sees nothing, and gives the same answer to every question. Subclass it for more."""

    def __init__(self, *, agrees: bool = False) -> None:
        self.agrees = agrees

    def tell(self, text: str) -> None:
        """A step, or something worth knowing."""

    def progress(self, done_bytes: int, total_bytes: int) -> None:
        """How far the writing has come."""

    def ask(self, loss: str) -> bool:
        """Whether to go on, although this will be lost."""
        return self.agrees

    def require_consent(self, loss: str) -> None:
        if not self.ask(loss):
            raise RailbenchError(f"nothing was written. {loss} Add --yes to go ahead.")
