import pytest
from support.cli import invoke

from swmmext.friction import LAWS

PIPE = ("--diameter", "500mm", "--slope", "0.4%")


def row(text, start):
    return next(line.split() for line in text.splitlines() if line.startswith(start))


def test_the_list_names_every_law():
    done = invoke("laws")
    assert done.status == 0
    assert all(row(done.stdout, f"{name} ") for name in LAWS.names())


def test_one_law_in_full():
    text = invoke("laws", "Pavlovsky").stdout
    assert "Telyma" in text and "R below 0.1 m" in text and "full, short" in text


def test_the_capacity_table_is_mannings():
    text = invoke("laws", "manning", *PIPE, "--n", "0.013").stdout
    # (pi/4) 0.5^2 0.125^(2/3) sqrt(0.004)/0.013 = 0.2388 m3/s at 1.216 m/s; half of it half full.
    assert row(text, "1.00") == ["1.00", "238.8", "1.22"]
    assert row(text, "0.50") == ["0.50", "119.4", "1.22"]


def test_any_two_of_slope_flow_and_depth_give_the_third():
    given = {"--slope": "0.0050102", "--flow": "150L/s", "--depth": "300mm"}
    for unknown in given:
        known = [word for pair in given.items() if pair[0] != unknown for word in pair]
        text = invoke("laws", "power-law", "--diameter", "0.5", *known).stdout
        assert row(text, "power-law")[1:4] == ["0.005010", "150.0", "0.3000"]


def test_every_law_side_by_side_with_a_page(tmp_path):
    done = invoke("laws", *PIPE, "--flow", "260L/s", "-o", tmp_path / "laws.html")
    assert done.status == 0
    assert "manning: surcharges" in done.stdout and "blasius: Re above 100000" in done.stdout
    page = (tmp_path / "laws.html").read_text(encoding="utf-8")
    assert "The normal depth ranges from" in page
    assert all(page.count(f'"name":"{name}"') >= 3 for name in LAWS.names())


def test_gaugings(tmp_path):
    table = tmp_path / "g.csv"
    rows = "diameter,deposit,depth,slope,flow\n1,0.1,0.5,0.001,0.26\n1,0.1,0.5,0.001,0.25\n"
    table.write_text(rows, encoding="utf-8")
    done = invoke("laws", "--gaugings", table, "--confidence", "90%")
    assert done.status == 0 and "Student's t 6.314" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["colebrok"], "Did you mean"),
        (["--slope", "0.01"], "needs --diameter"),
        (["--diameter", "0.5"], "a slope or a flow"),
        (["--diameter", "500", "--slope", "0.01"], "500mm"),
        (["--diameter", "0.5", "--slope", "4"], "0.4%"),
        (["--diameter", "0.5", "--slope", "0"], "above zero"),
        (["--diameter", "wide", "--slope", "0.01"], "--diameter"),
        ([*PIPE, "--depth", "0.6"], "at most 0.5"),
        ([*PIPE, "--depth", "0.2", "--flow", "0.1"], "Leave one out"),
        ([*PIPE, "--n", "13"], "--n"),
        ([*PIPE, "-o", "town.inp"], ".html"),
        (["--confidence", "0.9"], "needs --gaugings"),
        (["--gaugings", "absent.csv"], "absent.csv"),
        (["--gaugings", "g.csv", *PIPE], "cannot be used with"),
    ],
)
def test_bad_input(arguments, message):
    done = invoke("laws", *arguments)
    assert done.status == 2 and message in done.stderr and not done.stdout
