"""No change to the public interface goes unseen, and none of it is missing from the manual."""

import re
from collections import defaultdict

import pytest

from tests.interface.page import PAGE, ROOT, commands, page, variables
from tests.interface.public import HANDED_OUT, IMPORTED

# A board's port, but a TCP port; an ATC's channel, but a recording's; a name, but also a file;
# healthy values to read, but also to export.
TWO_MEANINGS = {"--port", "--channel", "--board", "--out", "--save", "--bench", "--healthy"}


@pytest.fixture(scope="module")
def manual():
    pages = (path for path in (ROOT / "docs").rglob("*.md") if path != PAGE)
    return "\n".join(path.read_text(encoding="utf-8") for path in pages)


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), (
        "The public interface has changed. If no user's program can break by it, "
        "run: ./run python -m tests.interface.page"
    )


def test_the_manual_has_all_that_is_public(manual):
    code = " ".join(re.findall(r"```.*?```|`[^`\n]+`", manual, re.DOTALL))
    names = {*variables(), *" ".join(HANDED_OUT.values()).split()}
    for imported in IMPORTED.values():
        names |= {*imported, *" ".join(imported.values()).split()}
    names |= {name.split()[-1] for name in commands()}
    missing = names - set(re.findall(r"[\w-]+", code))
    assert not missing, " ".join(sorted(missing))


def test_all_that_the_manual_and_the_examples_import_is_public(manual):
    examples = (path.read_text(encoding="utf-8") for path in (ROOT / "examples").glob("*.py"))
    text = "\n".join([manual, *examples])
    for module, names in re.findall(r"^from (railbench\S*) import (.+)", text, re.MULTILINE):
        if module != "railbench_protocol.layers":
            assert set(names.split(", ")) <= IMPORTED[module].keys()


def test_every_command_takes_json():
    lacking = [
        name
        for name, command in commands().items()
        if not any("--json" in each.opts for each in command.params)
    ]
    assert lacking == []


def test_every_option_has_help():
    lacking = [
        f"{name} {each.opts[0]}"
        for name, command in commands().items()
        for each in command.params
        if each.param_type_name == "option" and not each.help
    ]
    assert lacking == []


def test_an_option_has_one_form_in_every_command():
    forms = defaultdict(set)
    for command in commands().values():
        for each in command.params:
            if each.param_type_name == "option" and each.opts[0] not in TWO_MEANINGS:
                forms[each.opts[0]].add((each.is_flag, each.metavar))
    assert {name: found for name, found in forms.items() if len(found) > 1} == {}
