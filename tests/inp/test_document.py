import contextlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import long_pipe

from swmmext import InputError
from swmmext.inp.checks import check_model
from swmmext.inp.document import InpFile, format_token
from swmmext.inp.network import read_network
from swmmext.inp.sidefiles import side_files

WORDS = st.text("abZ019._-ЖїЄ", min_size=1, max_size=6)
TOKENS = WORDS | st.builds('"{} {}"'.format, WORDS, WORDS)
GAPS = st.sampled_from([" ", "\t", "   ", " \t "])
LINES = st.tuples(
    st.lists(st.tuples(GAPS, TOKENS), min_size=1, max_size=5), st.sampled_from(["", " ", ';a "b', " ; Ж"])
)


def read(text):
    return InpFile.from_bytes(text.encode("utf-8") if isinstance(text, str) else text, Path("m.inp"))


@given(
    st.lists(LINES, min_size=1, max_size=5),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"]),
    st.data(),
)
def test_editing_one_token_leaves_every_other_byte(lines, newline, encoding, data):
    def saved():
        rows = ["".join(gap + token for gap, token in tokens) + end for tokens, end in lines]
        return newline.join(["[junc] ; узлы сети", *rows]).encode(encoding)

    inp = read(saved())
    assert inp.to_bytes() == saved()
    line = data.draw(st.integers(0, len(lines) - 1))
    index = data.draw(st.integers(0, len(lines[line][0]) - 1))
    edit = inp.edit()
    edit.set_token(inp.rows("JUNCTIONS")[line], index, 12.25)
    lines[line][0][index] = (lines[line][0][index][0], "12.25")
    assert edit.apply().to_bytes() == saved()


def test_tokens_are_split_as_swmm_splits_them():
    inp = read('[Conduit]\n;c\n a\t"b c"  "" d;e\n\n[X]\nq\n[CONDUITS]\nf\xa0g 1\n')
    assert [(row.line, row.tokens) for row in inp.rows("CONDUITS")] == [
        (3, ("a", "b c", "", "d")),
        (8, ("f\xa0g", "1")),
    ]


def test_additions_come_last_and_short_lines_are_padded():
    inp = read("[OPTIONS]\r\nFLOW_UNITS cms\r\n[CONDUITS]\r\na b ;c")
    edit = inp.edit()
    edit.set_token(inp.rows("CONDUITS")[0], 3, 0.1 + 0.2)
    edit.set_option("THREADS", 1)
    expected = b"[OPTIONS]\r\nFLOW_UNITS cms\r\n[CONDUITS]\r\na b 0 0.30000000000000004 ;c\r\n"
    expected += b"[OPTIONS]\r\nTHREADS 1\r\n"
    assert edit.apply().to_bytes() == expected
    assert inp.units.name == "CMS"


@pytest.mark.parametrize("text", ["a\n[OPTIONS]", "a;b", 'a"b', float("nan")])
def test_a_value_cannot_spill_into_other_tokens(text):
    with pytest.raises(InputError):
        format_token(text)


@pytest.mark.parametrize(("text", "encoding"), [("Колодец", "cp1251"), ("Mühlstraße", "cp1252")])
def test_a_guessed_code_page_is_named(text, encoding):
    inp = read(f"[JUNCTIONS]\n{text} 1".encode(encoding))
    assert inp.rows("JUNCTIONS")[0].name == text
    assert encoding in inp.notices[0]


@pytest.fixture(scope="module")
def valid(tmp_path_factory):
    extra = (
        "[TRANSECTS]\nNC 1 1 1\nX1 t 2\n[RAINGAGES]\ng VOLUME 1 1 TIMESERIES s\n[FILES]\nSAVE HOTSTART h\n"
    )
    return long_pipe(tmp_path_factory.mktemp("inp") / "m.inp", reaches=2, extra=extra).read_bytes()


JUNK = st.binary(max_size=4) | st.sampled_from(
    [b'"', b'""', b";", b"[", b"\n", b"\r", b" nan ", b"*", b"-", b"\x1a", b"\x0c", b" FILE "]
)


@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), JUNK), min_size=1, max_size=4))
def test_a_damaged_file_is_read_or_refused_in_words(valid, damage):
    data = valid
    for where, lost, junk in damage:
        at = int(where * len(data))
        data = data[:at] + junk + data[at + lost :]
    with contextlib.suppress(InputError):
        inp = read(data)
        assert inp.to_bytes() == data
        check_model(inp)
        side_files(inp)
        for conduit in read_network(inp).conduits:
            edit = inp.edit()
            edit.set_token(conduit.row, 4, 0.5)
            tokens = conduit.row.tokens
            assert edit.apply().row(conduit.row.line).tokens == (*tokens[:4], "0.5", *tokens[5:])


@pytest.mark.parametrize("character", "\x0b\x0c\x1c\x1f")
def test_only_swmms_own_separators_split_a_line(character):
    inp = read(f"[CONDUITS]\nC{character}1 A B 100 0.013\n".encode())
    edit = inp.edit()
    edit.set_token(inp.rows("CONDUITS")[0], 4, 0.5)
    assert edit.apply().rows("CONDUITS")[0].tokens == (f"C{character}1", "A", "B", "100", "0.5")
