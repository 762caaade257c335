import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfmoa_asktell import PfmoaError
from pfmoa_asktell.simulators.templates import FileTemplate, Template

VALUES = {"t": 12.3456789012, "n": 4, "größe": 0.5, "wall depth": 1e-7, "alloy": "steel", "on": True}
SAMPLES = {name: [value] for name, value in VALUES.items()}


@pytest.mark.parametrize(
    ("text", "rendered"),
    [
        ("{{t}} {{ n }} {{ALLOY}} {{on}} {{wall depth}}", "12.3456789012 4 steel true 1e-07"),
        ("{{t:10.3f}}|{{t:%.2e}}|{{n:03d}}|{{on:d}}", "    12.346|1.23e+01|004|1"),
        ("{{t:F8.2}}{{t:E11.3}}{{t:D11.3}}{{n:I3}}", "   12.35  1.235E+01  1.235D+01  4"),
        ("{{t:8}}{{wall depth:8}}{{größe:<8}}{{alloy:8}}|", "12.34568   1.E-70.5     steel   |"),
        ('{{{n}}*2} {{"{{"}}1}} {{1,2},{3,4}}', "{4*2} {{1}} {{1,2},{3,4}}"),
    ],
)
def test_formats(text, rendered):
    assert Template(text, "deck", SAMPLES).render(VALUES) == rendered


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\nb\n{{aloy}}", "deck, line 3: .* did you mean 'alloy'"),
        ("{{t:d}}", "cannot be written in the format 'd'"),
        ("{{alloy:.3f}}", "cannot be written"),
        ("{{t:5.3f}}", "12.346 does not fit in 5 columns"),
        ("{{t:9999999999f}}", "cannot be written"),
        ("{{t.__class__}}", "no variable"),
    ],
)
def test_mistakes_show_before_any_trial(text, message):
    with pytest.raises(PfmoaError, match=message):
        Template(text, "deck", SAMPLES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_other_byte_is_kept(encoding):
    deck = "** 20 °C\r\n{}\t \n\r*END\x1a"
    template = FileTemplate(deck.format("{{größe}}").encode(encoding), "deck", SAMPLES)
    assert template.render(VALUES) == deck.format("0.5").encode(encoding)


@given(st.binary(max_size=30).filter(lambda junk: b"{" not in junk))
def test_bytes_that_are_no_text_are_kept(junk):
    junk = b"x" * 8 + junk
    assert FileTemplate(junk + b"{{n}}" + junk, "deck", SAMPLES).render(VALUES) == junk + b"4" + junk


def test_a_value_is_not_expanded_again():
    assert Template("{{alloy}}", "deck", SAMPLES).render({**VALUES, "alloy": "{{n}}"}) == "{{n}}"


@given(st.floats(-1e9, 1e9).filter(lambda value: abs(value) > 1e-9))
def test_a_bare_width_fills_its_columns_closely(value):
    text = Template("{{t:8}}", "deck", SAMPLES).render({"t": value})
    assert len(text) == 8
    assert "." in text
    assert float(text) == pytest.approx(value, rel=5e-3)
