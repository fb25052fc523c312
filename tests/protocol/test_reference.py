import binascii
import hmac
import re
from dataclasses import fields

from railbench.station import load_station
from railbench_protocol import Verdict, encode, stuff
from railbench_protocol.generate import firmware_module, reference_page
from railbench_protocol.messages import MESSAGES, Header
from tests.support.paths import ROOT
from tests.support.protocol.examples import CONTROL, INDICATION, KEY, REQUEST

PAGE = (ROOT / "docs/protocol.md").read_text("utf-8")
STALE = "stale: run python -m railbench_protocol.generate"


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_firmwares_offsets_are_current():
    assert (ROOT / "firmware/common/wire.py").read_text() == firmware_module(), STALE


def test_the_tables_are_current():
    emptied = re.sub(r"(<!-- generated: \w+ -->\n).*?(<!-- end)", r"\1\2", PAGE, flags=re.DOTALL)
    assert emptied != PAGE
    assert reference_page(emptied) == PAGE, STALE


def test_every_field_and_refusal_has_a_row():
    names = [each.name for record in (Header, *MESSAGES) for each in fields(record)]
    names += [verdict.name for verdict in Verdict if verdict != Verdict.ACCEPTED]
    assert [name for name in names if f"| `{name}` |" not in PAGE] == []


def test_the_worked_examples_are_what_the_codec_makes():
    request = encode(REQUEST)
    made = [request, stuff(request), encode(CONTROL, KEY), encode(INDICATION, KEY)]
    assert list(map(bytes.fromhex, blocks("hex"))) == made


def test_the_pages_recipes_give_its_mac_and_crc_with_the_standard_library():
    frame = bytes.fromhex(blocks("hex")[2])
    assert frame[-10:-2] == hmac.digest(KEY, frame[:-10], "sha256")[:8]
    assert int.from_bytes(frame[-2:]) == binascii.crc_hqx(frame[:-2], 0xFFFF)


def test_the_plan_examples_are_those_of_the_example_station():
    rows = re.findall(r"\| `([^`]+;[^`]+)` \| 0x(\w{4}) \|", PAGE)
    station = load_station(ROOT / "examples/station.toml")
    plans = [station.terminal(name).plan for name in ("home", "crossover", "tracks")]
    assert [binascii.crc_hqx(text.encode(), 0xFFFF) for text, _ in rows] == plans
    assert [int(plan, 16) for _, plan in rows] == plans


def test_the_python_example_runs():
    (example,) = blocks("python")
    names = {}
    exec(example, names)
    assert names["packet"].destination == 101
