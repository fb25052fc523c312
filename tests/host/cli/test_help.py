"""`railbench --help`"""

from importlib.metadata import entry_points

from railbench.cli.sections import SECTIONS


def test_every_command_has_one_whole_line_under_its_job(railbench):
    shown = [line.split(maxsplit=1) for line in railbench("--help").out.splitlines()]
    lines = {name: line for section in SECTIONS.values() for name, line in section.items()}
    assert lines.keys() == entry_points(group="railbench.commands").names
    assert all([name, line] in shown for name, line in lines.items())
