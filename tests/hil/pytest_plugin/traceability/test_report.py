"""`pytest --bench-report`, as a user's own project meets it."""

import html
import os
import re
import subprocess
import sys

import pytest

STATED = """
## Signals <i>

| ID | requirement | owner |
|---|---|---|
| SIG-1 | Shows <b>stop</b> & `holds` it | me |
| SIG-2 | Falls back | me |
| SIG-3 | Half tested | me |
| SIG-4 | Skipped | me |
| SIG-5 | Deselected | me |
| SIG-6 | Forgotten | me |
| SIG-7 | Spoilt by its teardown | me |
| SIG-8 | Known to fail | me |
| SIG-9 | Partly in a file that skips | me |
| 信号 10 | Lacking on this tier | me |
"""
TESTS = """
import pytest
from railbench_hil import Bench, Unavailable

checks = pytest.mark.requirement

@pytest.fixture(scope="module")
def shared():
    with Bench() as bench:
        return bench.now_ms

@pytest.fixture
def spoilt(worker_id):
    yield
    unpaired = "\\udc80" if worker_id == "master" else ""  # which xdist itself cannot send
    raise OSError("\\x1b[31m<script>alert(1)</script>\\x00" + unpaired)

def test_first_user(shared): pass

@checks("SIG-1")
def test_second_user(shared): pass

@checks("SIG-2")
def test_green(bench):
    signal = bench.terminal("colour-light", name="<home>")
    bench.logic.command(signal, "G")
    bench.run(ms=1500)
    signal.break_lamp("G")
    bench.run(ms=500)
    assert signal.lit() == {"G"}

@checks("SIG-3", "SIG-9", "SIG-99")
def test_half(): pass

@checks("SIG-3", "SIG-4")
def test_skips(): pytest.skip("no <rig>")

@checks("SIG-5")
def test_unwanted(): pass

@checks("SIG-7")
def test_teardown(spoilt): pass

@checks("SIG-8")
@pytest.mark.xfail(reason="not yet")
def test_known(): assert False

@checks("信号 10")
def test_lacking(): raise Unavailable("no second side")
"""
SKIPPED_FILE = """
import pytest
pytest.importorskip("no_such_module")
pytestmark = pytest.mark.requirement("SIG-9")
"""
ONE_TEST = "import pytest\n@pytest.mark.requirement({})\ndef test_one(): {}\n"


def run_pytest(folder, files, *options):
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *options]
    # Loading every installed plugin would double the time.
    only = {
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTEST_PLUGINS": "railbench_hil.pytest_plugin.plugin,xdist.plugin",
    }
    return subprocess.run(
        command, cwd=folder, env=os.environ | only, capture_output=True, text=True, errors="replace"
    )


def project(stated, tests):
    ini = "[pytest]\nbench_requirements = needs.md\n"
    return {"pytest.ini": ini, "needs.md": stated, "test_mine.py": tests}


def rows_of(part):
    cells = (re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in part.split("<tr")[1:])
    return [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in cells if row]


def summary_of(page):
    table = page.partition('id="requirements"')[2].partition("</table>")[0]
    return {name: (text, tier, verdict[2:]) for name, text, _, tier, verdict in rows_of(table)}


@pytest.fixture(scope="module", params=[[], ["-n1"]], ids=["alone", "xdist"])
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    files = project(STATED, TESTS) | {"test_other.py": SKIPPED_FILE}
    options = ["--bench-report=out/report.html", "--strict-requirements", "-k", "not unwanted"]
    result = run_pytest(folder, files, *options, *request.param)
    assert result.returncode == pytest.ExitCode.TESTS_FAILED, result.stdout + result.stderr
    return (folder / "out/report.html").read_text(encoding="utf-8"), result.stdout


def test_only_what_ran_and_passed_has_passed(run):
    assert {name: row[1:] for name, row in summary_of(run[0]).items()} == {
        "SIG-1": ("virtual", "passed"),
        "SIG-2": ("virtual", "failed"),
        "SIG-3": ("host", "incomplete"),
        "SIG-4": ("", "skipped"),
        "SIG-5": ("", "not run"),
        "SIG-6": ("", "no test"),
        "SIG-7": ("host", "failed"),
        "SIG-8": ("host", "failed"),
        "SIG-9": ("host", "incomplete"),
        "信号 10": ("", "skipped"),
        "SIG-99": ("host", "passed"),
    }
    assert "emulated by MicroPython 1." in run[0]


def test_text_stays_text(run):
    assert summary_of(run[0])["SIG-1"][0] == "Shows <b>stop</b> & holds it"
    assert not re.search(r"<(script|b|i|home|rig)>|[\0\x1b]", run[0])
    assert "&lt;script&gt;alert(1)" in run[0]
    assert "no &lt;rig&gt;" in run[0]


def test_a_failure_has_a_timeline_of_the_plant_and_of_the_test(run):
    rows = rows_of(run[0].partition("<svg")[2].partition("<pre>")[0])
    lit = [(float(at), state) for at, lane, state in rows if lane == "<home> lit"]
    assert lit[-1][1] == "Y"
    assert 1.5 < lit[-1][0] <= 1.7
    timed = [(re.findall(r"[\d.]+", at), text.strip()) for at, _, text in rows if ".run(" in text]
    assert timed == [
        (["0.000", "1.500"], "bench.run(ms=1500)"),
        (["1.500", "2.000"], "bench.run(ms=500)"),
    ]


def test_every_gap_is_named(run):
    assert re.findall(r"^(.+?) (has no test|has only|is no stated)", run[1], re.MULTILINE) == [
        ("SIG-4", "has only"),
        ("SIG-6", "has no test"),
        ("SIG-8", "has no test"),
        ("信号 10", "has only"),
        ("SIG-99", "is no stated"),
    ]


@pytest.mark.parametrize(("marked", "status"), [("'A','B'", 0), ("'A'", 1)])
def test_a_gap_alone_fails_a_strict_run(tmp_path, marked, status):
    files = project("ID | text\n-|-\nA | a\nB | b\n", ONE_TEST.format(marked, "pass"))
    assert run_pytest(tmp_path, files, "--strict-requirements").returncode == status


def test_an_expected_failure_is_no_test_of_a_requirement(tmp_path):
    tests = """
import pytest

@pytest.mark.requirement("A", "B", "C")
@pytest.mark.xfail
def test_known(): assert False

@pytest.mark.requirement("B")
def test_skips(): pytest.skip()

@pytest.mark.requirement("C")
def test_passes(): pass
"""
    files = project("ID | text\n-|-\nA | a\nB | b\nC | c\n", tests)
    result = run_pytest(tmp_path, files, "--strict-requirements")
    assert result.returncode == pytest.ExitCode.TESTS_FAILED
    gap = r"(?m)^(\w) has no test that passes: test_mine.py::test_known is expected to fail$"
    assert re.findall(gap, result.stdout) == ["A", "B"]


def test_a_test_that_kills_its_worker_has_failed_and_names_need_not_be_stated(tmp_path):
    files = {"test_mine.py": ONE_TEST.format("'R1'", "import os; os._exit(1)")}
    run_pytest(tmp_path, files, "-n1", "--bench-report=report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert summary_of(page)["R1"][2] == "failed"


def test_a_forgotten_file_name_costs_no_test_file(tmp_path):
    result = run_pytest(tmp_path, {"test_mine.py": TESTS}, "--bench-report", "test_mine.py")
    assert result.returncode == pytest.ExitCode.USAGE_ERROR
    assert (tmp_path / "test_mine.py").read_text(encoding="utf-8") == TESTS


def test_a_marker_with_no_name_is_an_error(tmp_path):
    result = run_pytest(tmp_path, {"test_mine.py": ONE_TEST.format("", "pass")})
    assert result.returncode == pytest.ExitCode.TESTS_FAILED
    assert "the marker takes names" in result.stdout
