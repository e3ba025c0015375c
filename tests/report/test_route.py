import random
from pathlib import Path

import numpy as np
import pytest
from support.models import section

from swmmext import InputError
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.report.network_map import plain_map
from swmmext.report.positions import positions
from swmmext.report.route import check_profile, find_route, profile_names


def network(links, places=(), lone=""):
    """Links such as "AB" run from A to B. X, Y and Z are outfalls."""
    links = links.split()
    names = sorted(set("".join(links) + lone))
    text = (
        section("JUNCTIONS", [(name, 0, 2) for name in names if name not in "XYZ"])
        + section("OUTFALLS", [(name, 0, "FREE") for name in names if name in "XYZ"])
        + section("CONDUITS", [(link, link[0], link[1], 100, 0.013, 0, 0) for link in links])
        + section("XSECTIONS", [(link, "CIRCULAR", 1, 0, 0, 0) for link in links])
        + section("COORDINATES", places)
    )
    return read_network(InpFile.from_bytes(text.encode(), Path("m.inp")))


@pytest.mark.parametrize(
    ("links", "names", "volumes", "expected"),
    [
        ("AB BX BC CY", "A", {"BX": 1, "BC": 9}, "ABCY"),  # the larger share, not the nearer outfall
        ("AB BX BC CY", "A", {"BX": 9, "BC": 1}, "ABX"),
        ("AB BC CA CX", "A", {"CA": 9, "CX": 1}, "ABCX"),  # a loop
        ("AB BC BX", "A", {"BC": 9, "BX": 1}, "ABX"),  # a dead end
        ("AB CB CX BY", "A", {"CB": -9, "BY": 1}, "ABCX"),  # a pipe drawn against its flow
        ("AB CB CX", "A", {}, "ABCX"),  # the same, when dry
        ("AB BX", "A", {"BX": -9, "AB": -9}, "ABX"),  # the tide comes in
        ("AB BC", "A", {}, "ABC"),  # no outfall
        ("AB BC", "C", {}, "ABC"),
        ("AC BC CX", "X", {"AC": 1, "BC": 9}, "BCX"),  # an outfall gets its main stream
        ("AB BX AC CD DX", "ACX", {}, "ACDX"),
        ("AC BC CX", "AB", {}, "ACB"),
        ("AB BC CX XA", "AX", {}, "ABCX"),  # with the flow, though the other way is shorter
    ],
)
def test_routes(links, names, volumes, expected):
    assert "".join(n.name for n in find_route(network(links), list(names), volumes).nodes) == expected


@pytest.mark.parametrize("seed", range(15))
def test_any_network_gets_a_route_and_a_map(seed):
    rng = random.Random(seed)
    links = {"".join(rng.sample("ABCDEFGHIJXY", 2)) for _ in range(rng.randrange(1, 16))}
    placed = [(name, rng.random(), rng.random()) for name in rng.sample("ABCDEFGHIJ", rng.choice([0, 1, 5]))]
    model = network(" ".join(sorted(links)), placed, lone="ABCDEFGHIJ")
    for start in model.nodes:
        route = find_route(model, [start.name], {link: rng.uniform(-1, 1) for link in sorted(links)})
        names = [node.name for node in route.nodes]
        assert start.name in names
        assert len(set(names)) == len(names) == len(route.links) + 1
        assert all(set(link.name) == set(names[k : k + 2]) for k, link in enumerate(route.links))
    assert len(np.unique(positions(model).nodes, axis=0)) == len(model.nodes)


def test_a_profile_is_named_in_text_or_a_list():
    model = network("AB BX")
    assert profile_names(model, " a, x ") == profile_names(model, ["A", "X"]) == ["A", "X"]


@pytest.mark.parametrize(
    ("profile", "cause"), [("A,Q", "'Q', which is not a node"), ("A,C", "no links lead")]
)
def test_a_profile_that_cannot_be_drawn_is_refused(profile, cause):
    with pytest.raises(InputError, match=cause):
        check_profile(network("AX CY"), profile)


def test_coordinates_keep_their_proportions():
    found = positions(network("AB BX", [("A", 5e5, 6e6), ("B", 5e5 + 30, 6e6), ("X", 5e5 + 30, 6e6 + 60)]))
    np.testing.assert_allclose(found.nodes / found.nodes.max(), [[0, 0], [0.5, 0], [0.5, 1]])
    assert found.note == ""


@pytest.mark.parametrize("places", [[], [(name, 0, 0) for name in "ABCX"]])
def test_a_schematic_runs_to_the_outfall_and_says_what_it_is(places):
    model = network("AC BC CX", places)
    (a, b, c, x), note = positions(model).nodes, positions(model).note
    assert a[0] == b[0] < c[0] < x[0]
    assert a[1] != b[1]
    assert "schematic" in note == plain_map(model)["caption"]


def test_a_plain_map_picks_out_its_groups():
    model = network("AB BX", [("A", 0, 0), ("B", 1, 0), ("X", 2, 1)])
    layers = {t.get("name"): t for t in plain_map(model, {"Floods": ["b"]}, {"Larger": ["BX"]})["data"]}
    assert list(layers["Floods"]["x"]) == layers["Larger"]["x"][:1] == [5e6]
