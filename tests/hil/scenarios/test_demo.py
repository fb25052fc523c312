import json
import os
import subprocess
import sys

from railbench.provision.sources import application_files


def demo(*options, **environment):
    command = [sys.executable, "-m", "railbench", "demo", *map(str, options)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_the_demo_draws_its_story_and_passes(tmp_path):
    result = demo("--save", tmp_path, PYTHONIOENCODING="utf-8")
    assert result.returncode == 0, result.stdout + result.stderr
    (broken,) = (line for line in result.stdout.splitlines() if "green lamp breaks" in line)
    assert "· ● · · Y" in broken
    assert "FAILED" not in result.stdout
    assert (tmp_path / "capture.pcap").stat().st_size > 10_000


def test_it_runs_where_the_output_is_ascii():
    result = demo("--seed", 2, PYTHONIOENCODING="ascii")
    assert result.returncode == 0, result.stderr
    assert ". . . O G" in result.stdout


def test_it_fails_on_firmware_that_keeps_a_command_too_long(tmp_path):
    for name, content in application_files("terminal").items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        longer = content.replace(b"LIFETIME_MS = const(700)", b"LIFETIME_MS = const(1500)")
        (tmp_path / name).write_bytes(longer)
    result = demo("--json", "--firmware", tmp_path)
    report = json.loads(result.stdout)
    assert (result.returncode, report["passed"]) == (1, False)
    assert next(step for step in report["steps"] if not step["passed"])["event"] == (
        "Both LANs are cut"
    )


def test_a_folder_with_no_firmware_is_bad_input(tmp_path):
    result = demo("--firmware", tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert "has no main.py" in result.stderr
