"""A user's own board file, made by changing a shipped one."""

import tomllib

import tomli_w

from railbench.resources import BOARDS_FOLDER


def own_board(folder, like, changes):
    content = tomllib.loads((BOARDS_FOLDER / f"{like}.toml").read_text("utf-8"))
    for place, value in changes.items():
        *tables, name = place.split(".") if "." in place else ("terminal", place)
        table = content
        for each in tables:
            table = table[each]
        if value is None:
            del table[name]
        else:
            table[name] = value
    path = folder / "mine.toml"
    path.write_text(tomli_w.dumps(content), "utf-8")
    return str(path)
