import contextlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swmmext import InputError
from swmmext.yamlfile import as_written, dump_yaml, parse_yaml, read_yaml


def parse(text):
    return parse_yaml(text, Path("s.yaml"))


def test_names_keep_their_spelling_and_numbers_their_value():
    data = parse("a: [007, 1E3, NO, 1:30, NA, 1e-6, '5']").data["a"]
    assert as_written(data) == ["007", "1E3", "NO", "1:30", "NA", "1e-6", "5"]
    assert (data[0], data[1], data[5]) == (7, 1000.0, 1e-6)


def test_places_are_lines():
    file = parse("a: 1\nb:\n  - x: 1\n    y: 2\n")
    assert file.place("b", 0, "y") == "s.yaml, line 4"
    assert file.place("b", 0, "absent") == "s.yaml, line 3"


def test_anchors_and_merges():
    assert parse("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}").data["b"] == {"p": 1, "q": 3}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "empty"),
        ("a: 1\na: 2", "line 2: 'a' is already given on line 1"),
        ("a: !!python/object/apply:print [1]", "tags"),
        ("a:\n\t- 1", "line 2: this is not valid YAML"),
        ("a: [*K1]", "in quotes"),
        ("a: &x [*x]", "not defined"),
        ("a: 1\n---\nb: 2", "several"),
        ("a: " + "[" * 100_000, "nesting"),
        ("a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(60)), "nesting"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 10}]\n" for i in range(12)),
            "aliases",
        ),
    ],
    ids=range(10),
)
def test_refusals(text, said):
    with pytest.raises(InputError, match=said):
        parse(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1251"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "s.yaml").write_bytes("name: Колодязь\r\nsize: 2\r\n".encode(encoding))
    assert read_yaml(tmp_path / "s.yaml").data == {"name": "Колодязь", "size": 2}


TEXT = st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]))
LEAVES = (
    st.none()
    | st.booleans()
    | st.integers(-(10**9), 10**9)
    | st.floats(allow_nan=False, allow_infinity=False)
)
VALUES = st.recursive(
    LEAVES | TEXT, lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner), max_leaves=8
)


@given(st.dictionaries(TEXT, VALUES, min_size=1))
def test_round_trip(data):
    assert parse(dump_yaml(data)).data == data


@given(st.text("ab1 :-[]{},&*!|>'\"#\n\t?%<"))
def test_no_text_raises_anything_but_an_input_error(text):
    with contextlib.suppress(InputError):
        parse(text)


@pytest.mark.parametrize(
    ("text", "fix"),
    [("version:\xa01\nmodel: m.inp\n", "no-break space"), ("```yaml\na: 1\n```\n", "Remove the ```")],
)
def test_faults_of_pasted_text_are_named(text, fix):
    with pytest.raises(InputError, match=fix):
        parse(text)
