import pytest

from emulator.config.profile import load_profile
from emulator.hardware.layout import Scaling
from emulator.hardware.modbus.registers import Slot, Span, merged


def slot(base=0, **point):
    table = {"protocol": "modbus", "name": "x", "address_base": base}
    profile = load_profile(table | {"points": {"p": {"address": 0} | point}}, None)
    return Slot.of(profile, Scaling.of(profile.points["p"]))


@pytest.mark.parametrize(
    ("byte_order", "word_order", "registers"),
    [
        ("big", "big", (0x47F1, 0x2000)),
        ("big", "little", (0x2000, 0x47F1)),
        ("little", "big", (0xF147, 0x0020)),
        ("little", "little", (0x0020, 0xF147)),
    ],
)
def test_byte_order_and_word_order_are_separate(byte_order, word_order, registers):
    number = slot(type="f32", byte_order=byte_order, word_order=word_order)  # 0x47F12000
    assert number.encode(123456.0) == registers
    assert number.decode(registers) == 123456.0


def test_scale_then_offset_then_sign():
    number = slot(type="u16", scale=0.5, offset=-100, sign=-1)
    assert number.decode([300]) == -50
    assert number.encode(-50) == (300,)


def test_a_negative_32_bit_value_spans_both_words():
    assert slot(type="i32").encode(-2) == (0xFFFF, 0xFFFE)


def test_the_top_bit_of_a_word_is_a_switch_like_any_other():
    assert slot(bit=15).encode(1.0) == (0x8000,)
    assert [slot(bit=15).decode([word]) for word in (0x8000, 0x7FFF)] == [1, 0]


@pytest.mark.parametrize(
    ("base", "table", "address"),
    [
        (0, "holding", 4),
        (1, "holding", 5),
        (40001, "holding", 40005),
        (40001, "input", 30005),
        (40001, "discrete", 10005),
        (400001, "coil", 5),
        (400001, "input", 300005),
    ],
)
def test_each_numbering_of_the_fifth_register_is_4_on_the_wire(base, table, address):
    assert slot(base, table=table, address=address).span == Span(table, 4)


def test_spans_merge_only_within_a_table_a_gap_and_a_frame():
    spans = [Span("holding", 0, 2), Span("holding", 4), Span("input", 5)]
    assert merged(spans, across=1) == spans
    assert merged(spans, across=2) == [Span("holding", 0, 5), Span("input", 5)]
    assert [s.length for s in merged(Span("holding", a) for a in range(130))] == [121, 9]
