"""docs/interface.md, made from the code. `./run python -m tests.interface.page` rewrites it."""

import re
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import typer

from railbench.cli import build_app
from railbench.web.app import create_app
from railbench.web.console import Console
from railbench_hil.pytest_plugin import plugin
from tests.interface.public import HANDED_OUT, IMPORTED, INNER_VARIABLES
from tests.interface.signatures import declaration, member
from tests.support.paths import ROOT

PAGE = ROOT / "docs/interface.md"
_TEMPLATE = Path(__file__).with_name("page.txt")


def page():
    # Making the app opens the cases' database.
    api = create_app(Console(Path(":memory:"))).openapi()
    parts = {
        "commands": (_usage(name, command) for name, command in commands().items()),
        "pytest": _pytest(),
        "variables": variables(),
        "routes": _routes(api),
        "objects": _objects(api),
        "imported": _imported(),
        "handed_out": _handed_out(),
    }
    filled = {name: "\n".join(lines).strip() for name, lines in parts.items()}
    # A test knows a board and a pin by their protocols' names, on every tier.
    text = _TEMPLATE.read_text(encoding="utf-8").format_map(filled)
    return re.sub(r"\bEmulated(Board|Pin)\b", r"\1", text)


@cache
def commands():
    def below(name, command):
        if not hasattr(command, "list_commands"):
            return {name: command}
        context, found = typer.Context(command), {}
        for each in sorted(command.list_commands(context)):
            found |= below(f"{name} {each}", command.get_command(context, each))
        return found

    return below("railbench", typer.main.get_command(build_app()))


def variables():
    sources = (path for folder in ("host", "hil") for path in (ROOT / folder).rglob("*.py"))
    texts = (path.read_text(encoding="utf-8") for path in sources)
    return sorted({*re.findall(r'"(RAILBENCH_\w+)"', "".join(texts))} - INNER_VARIABLES)


def _usage(name, command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments and each.name != "as_json"]
    words = [*map(_argument, arguments), *map(_option, sorted(options, key=lambda each: each.opts))]
    return _wrapped(name, words)


def _argument(argument):
    word = argument.metavar or argument.name.upper()
    if argument.required:
        return word
    default = "" if argument.default is None else f"={argument.default}"
    return f"[{word}{default}]" + "..." * (argument.nargs < 0)


def _option(option):
    word = "|".join(option.opts + option.secondary_opts)
    if not option.is_flag:
        word += f" {option.metavar or 'VALUE'}"
        word += "" if option.default in (None, "") else f"={option.default}"
    return (word if option.required else f"[{word}]") + "..." * option.multiple


def _pytest():
    lines = []

    def option(name, metavar="", default=None, **_):
        lines.append(f"option   {name} {metavar}".strip() + (f"={default}" if default else ""))

    group = SimpleNamespace(addoption=option)
    parser = SimpleNamespace(
        getgroup=lambda _: group, addini=lambda name, *_, **__: lines.append(f"setting  {name}")
    )
    plugin.pytest_addoption(parser)
    lines += [f"marker   {text.partition(':')[0]}" for text in plugin.MARKERS]
    source = Path(plugin.__file__).read_text(encoding="utf-8")
    return lines + [
        f"fixture  {name}" for name in re.findall(r"@pytest.fixture.*\ndef (\w+)", source)
    ]


def _routes(api):
    for path, operations in sorted(api["paths"].items()):
        for method, operation in operations.items():
            query = [
                each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"
            ]
            done = [each for status, each in operation["responses"].items() if status < "300"]
            takes, gives = _names_in(operation.get("requestBody")), _names_in(done)
            line = f"{method.upper():4} {path}" + "?" * bool(query) + "&".join(query)
            yield line + f"  takes {takes}" * bool(takes) + f"  gives {gives}" * bool(gives)


def _names_in(schema):
    return " | ".join(dict.fromkeys(re.findall(r"#/components/schemas/(\w+)", str(schema))))


def _objects(api):
    for name, schema in sorted(api["components"]["schemas"].items()):
        yield _wrapped(f"{name}:", schema.get("properties", ()))


def _imported():
    for module, names in IMPORTED.items():
        yield f"\n# {module}"
        for name, members in names.items():
            value = resolve_name(f"{module}:{name}")
            yield _wrapped_call(declaration(name, value))
            yield from _members(value, members)


def _handed_out():
    for place, members in HANDED_OUT.items():
        yield f"\n{place.rpartition('.')[2]}"
        yield from _members(resolve_name(place), members)


def _members(kind, names):
    return (_wrapped_call("    " + member(kind, name)) for name in names.split())


def _wrapped_call(text):
    first, *rest = re.split(r"(?<=,) (?=[\w*]+[:,])", text)
    return _wrapped(first, rest)


def _wrapped(start, words):
    lines, indent = [start], " " * (len(start) - len(start.lstrip()) + 8)
    for word in words:
        if len(lines[-1]) + len(word) >= 110:
            lines.append(indent + word)
        else:
            lines[-1] += f" {word}"
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
