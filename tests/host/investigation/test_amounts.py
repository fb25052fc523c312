import pytest
from hypothesis import given
from hypothesis import strategies as st

from railbench.investigation.amounts import parse_amount
from railbench.investigation.errors import DoubtfulValueError, EntryError

pytestmark = pytest.mark.requirement("V3")


@pytest.mark.parametrize(
    ("text", "quantity", "value", "shown"),
    [
        ("1.5", "voltage", 1.5, "1.5"),
        ("１２．５０", "voltage", 12.5, "12.50"),  # noqa: RUF001
        ("１。５Ｖ", "voltage", 1.5, "1.5"),  # noqa: RUF001
        (" 1,5 v ", "voltage", 1.5, "1.5"),
        ("0,125", "current", 0.125, "0.125"),
        (",5", "current", 0.5, "0.5"),
        ("AC 100V", "voltage", 100, "100"),
        ("24 VAC", "voltage", 24, "24"),
        ("3ボルト", "voltage", 3, "3"),
        ("250 mA", "current", 0.25, "0.250"),
        ("30㎃", "current", 0.03, "0.030"),
        ("0.1 kV", "voltage", 100, "100"),
        ("2 amps", "current", 2, "2"),
        ("0", "current", 0, "<0.1"),
        ("-0.00", "current", 0, "<0.01"),
        ("<5 mA", "current", 0, "<0.005"),
        ("0.05V未満", "voltage", 0, "<0.05"),
        ("0.01以下", "voltage", 0, "<0.01"),
        ("20 mA 以下", "current", 0, "<0.02"),
        ("≦0.01", "voltage", 0, "<0.01"),
    ],
)
def test_a_value_is_understood_as_people_type_it(text, quantity, value, shown):
    amount = parse_amount(text, quantity)
    assert (amount.value, amount.shown()) == (value, shown)
    assert parse_amount(shown, quantity) == amount


@pytest.mark.parametrize(
    ("text", "question", "value"),
    [
        ("-3", "cannot be negative. Is it 3 V", 3),
        ("ー３", "cannot be negative", 3),
        ("6600", "far more than a track circuit carries", 6600),
        ("1,250", "two ways. Is it 1.250 V or 1250 V", 1.25),
        ("150", "100 times the healthy value", 150),
    ],
)
def test_an_unlikely_value_is_questioned_until_it_is_confirmed(text, question, value):
    with pytest.raises(DoubtfulValueError, match=question):
        parse_amount(text, "voltage", healthy=1.5)
    assert parse_amount(text, "voltage", healthy=1.5, confirmed=True).value == value


@pytest.mark.parametrize(
    "text",
    [
        *("", "V", "OL", "nan", "inf", "1e3", "1.2.3", "1 2", "1/2", "2 A", "5m", "3 ohm", "=1+1"),
        *("10²", "5①"),
    ],
)
def test_what_is_no_voltage_is_refused_even_if_confirmed(text):
    with pytest.raises(EntryError) as refusal:
        parse_amount(text, "voltage", confirmed=True)
    assert f"「{text}」" in refusal.value.said("ja")


@given(st.text("0123456789.,-+< mkvV未満", max_size=12))
def test_whatever_is_taken_is_shown_as_the_same_value(text):
    try:
        amount = parse_amount(text, "voltage", confirmed=True)
    except EntryError:
        return
    assert amount.step > 0
    assert float(amount.shown().lstrip("<")) == pytest.approx(amount.value or amount.step)
