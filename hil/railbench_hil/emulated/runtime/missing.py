"""Makes whatever the virtual tier does not model raise an error that names it."""

from .lazy import parts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def not_modelled(part: str) -> AttributeError:
    return AttributeError(part + " is not modelled by the virtual tier")


class Peripheral:
    """The base of `machine`'s classes. Any method that is not modelled raises an error."""

    def __getattr__(self, name: str) -> "Any":
        raise not_modelled("machine." + type(self).__name__ + "." + name)


class Module:
    """A module of the given members, and of those that `later` names a part of the runtime for.

    Others come from `rest`, or are not modelled.
    """

    def __init__(
        self,
        name: str,
        members: "dict[str, Any]",
        rest: "Any" = None,
        later: "dict[str, str] | None" = None,
    ) -> None:
        self.__name__ = name
        self._rest = rest
        self._later = later or {}
        self._members = members
        for key, value in members.items():
            setattr(self, key, value)

    def __getattr__(self, name: str) -> "Any":
        if name == "__all__":
            return list(self._members) + list(self._later)
        if name in self._later:
            setattr(self, name, getattr(parts.load(self._later[name]), name))
            return getattr(self, name)
        if self._rest is None:
            raise not_modelled(self.__name__ + "." + name)
        return getattr(self._rest, name)
