"""What the virtual tier lacks must say so by name, and never pass for working."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def not_modelled(part: str) -> AttributeError:
    return AttributeError(part + " is not modelled by the virtual tier")


class Peripheral:
    """A class of `machine`, with the methods that are modelled."""

    def __getattr__(self, name: str) -> "Any":
        raise not_modelled("machine." + type(self).__name__ + "." + name)


class Module:
    """A module of the given members. Others come from `rest`, or are not modelled."""

    def __init__(self, name: str, members: "dict[str, Any]", rest: "Any" = None) -> None:
        self.__name__ = name
        self._rest = rest
        for key, value in members.items():
            setattr(self, key, value)

    def __getattr__(self, name: str) -> "Any":
        if self._rest is None:
            raise not_modelled(self.__name__ + "." + name)
        return getattr(self._rest, name)
