"""Each criterion and each kind of model, checked on the written file by plain SWMM."""

import pytest
from support.models import section
from support.sizing import PRICES, catalogue, change, collector, flooded, native_peaks

import swmmext
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.units import INCH, MODEL_UNITS


@pytest.fixture
def town(tmp_path):
    return collector(tmp_path / "town.inp")[0]


def sized(model, friction=None, **settings):
    return swmmext.size(model, friction, out=model.parent / "out", **{"budget": 12} | settings)


def pipes(model):
    return {pipe.name: pipe for pipe in read_network(InpFile.read(model)).conduits}


def least_freeboard(model):
    nodes = native_peaks(model)[0]
    return min(row.number(2) - nodes[row.name].maxDepth for row in InpFile.read(model).rows("JUNCTIONS"))


def test_freeboard(town):
    loose, strict = sized(town, freeboard=0), sized(town, freeboard="70 cm")
    assert loose.solution and strict.solution
    assert least_freeboard(strict.model) >= 0.7
    assert strict.cost > loose.cost


@pytest.mark.parametrize(("settings", "fill"), [({"criterion": "surcharge"}, 1), ({"max_fill": "60%"}, 0.6)])
def test_fill_holds_along_each_pipe_and_at_its_inlet(town, settings, fill):
    result = sized(town, **settings)
    nodes, links = native_peaks(result.model)
    depths = [
        max(links[n].maxDepth, nodes[p.from_node.name].maxDepth) / p.height
        for n, p in pipes(result.model).items()
    ]
    assert result.solution
    assert 0.8 * fill < max(depths) < fill
    assert not any(node.timeSurcharged for node in nodes.values())


def test_greatest_velocity(town):
    assert max(link.maxVeloc for link in native_peaks(sized(town).model)[1].values()) > 1.8
    result = sized(town, max_velocity=1.8, budget=25)
    assert result.solution
    assert max(link.maxVeloc for link in native_peaks(result.model)[1].values()) <= 1.8


def test_least_velocity(town):
    result = sized(town, min_velocity=1.2, budget=25)
    assert result.solution
    assert min(link.maxVeloc for link in native_peaks(result.model)[1].values()) >= 1.2
    hopeless = sized(town, min_velocity=9, budget=6)
    assert not hopeless.solution
    assert set(hopeless.failures["criterion"]) == {"min_velocity"}


def test_cover_limits_the_size_and_is_named_as_the_cause(town):
    change(town, "JUNCTIONS", "J4", 2, 1.5)
    result = sized(town, cover=1.2)
    assert max(result.diameters["C3"], result.diameters["C4"]) == 0.3
    assert not result.solution
    assert any("would not fit under the ground" in why for why in result.failures["why"])


def test_a_large_pipe_cannot_raise_the_ground(town):
    change(town, "JUNCTIONS", "J2", 2, 0.45)
    result = sized(town, sizes=[0.3, 1.5], freeboard=0)
    assert result.diameters["C1"] == result.diameters["C2"] == 0.3
    assert not result.solution
    assert "J2" in result.summary["flooded_nodes"]


def test_a_node_with_no_ground_is_named(town):
    change(town, "JUNCTIONS", "J2", 2, 0)
    result = sized(town)
    assert result.solution
    assert flooded(result.model) == 0
    assert any("no ground level at J2" in text for text in result.summary["warnings"])


def test_ponded_water_is_flooding_and_a_sealed_cover_holds(tmp_path):
    model, *_ = collector(tmp_path / "town.inp", ALLOW_PONDING="YES")
    for node in range(5):
        change(model, "JUNCTIONS", f"J{node}", 5, 500)
    ponding = sized(model)
    assert ponding.summary["before"]["flooded_volume"] > 50
    assert least_freeboard(ponding.model) >= 0.1
    model, *_ = collector(model)
    for node in range(5):
        change(model, "JUNCTIONS", f"J{node}", 4, 5)
    sealed = sized(model)
    assert sealed.solution and sealed.cost < ponding.cost
    assert least_freeboard(sealed.model) < 0 == flooded(sealed.model)


def test_enlarging_keeps_what_suffices_and_prices_only_new_pipes(tmp_path):
    model, lengths, _ = collector(tmp_path / "town.inp", diameters=[0.77, 0.77, 0.2, 0.77, 0.77])
    result = sized(model, mode="enlarge", sizes=catalogue())
    assert list(result.schedule["change"]) == ["none", "none", "enlarged", "none", "none"]
    assert result.cost == pytest.approx(PRICES[result.diameters["C2"]] * lengths[2])
    again = swmmext.size(result.model, mode="enlarge")
    assert (again.solution, again.cost, again.summary["changed"]) == (True, 0, [])


def test_no_smaller_pipe_downstream_of_a_kept_one(tmp_path):
    model, *_ = collector(tmp_path / "town.inp", diameters=[0.2, 0.2, 0.77, 0.2, 0.2])
    free = sized(model, keep="C2", sizes=catalogue())
    assert free.diameters["C3"] < free.diameters["C2"] == 0.77
    assert any(
        "These pipes are smaller than a pipe that feeds them: C3" in text for text in free.summary["notices"]
    )
    ordered = sized(model, keep="C2", sizes=catalogue(), no_smaller_downstream=True)
    assert [ordered.diameters[name] for name in ("C2", "C3", "C4")] == [0.77, 0.8, 0.8]


@pytest.mark.parametrize(
    ("model", "settings", "cause"),
    [
        ({}, {"keep": ["C4"], "sizes": catalogue()}, "C4 restricts the flow, and it is listed under `keep`"),
        ({}, {"sizes": [0.2, 0.25]}, "the catalogue has no larger size"),
        ({"stage": 13.5}, {"sizes": catalogue()}, "the outfall OUT reaches 13.50 m"),
    ],
)
def test_flooding_that_no_pipe_can_cure_is_explained(tmp_path, model, settings, cause):
    result = sized(collector(tmp_path / "town.inp", **model)[0], **settings)
    nodes = native_peaks(result.model)[0]
    assert not result.solution
    assert (
        {name for name, node in nodes.items() if node.volFlooded}
        == set(result.summary["flooded_nodes"])
        != set()
    )
    assert cause in result.failures["why"][0]


def test_a_pump_that_is_too_small_is_the_cause(town):
    town.write_text(
        town.read_text().replace("C4 J4 OUT", "C4 J4 WELL")
        + section("STORAGE", [("WELL", 10, 2, 0, "FUNCTIONAL", 0, 0, 5)])
        + section("PUMPS", [("LIFT", "WELL", "OUT", "rate", "ON")])
        + section("CURVES", [("rate", "PUMP2", 0, 0.05)])
    )
    result = sized(town, sizes=catalogue())
    assert not result.solution
    assert "The pump LIFT restricts the flow" in result.failures["why"][0]


@pytest.mark.parametrize("units", MODEL_UNITS)
def test_every_flow_unit_gives_the_same_design(tmp_path, units):
    result = sized(collector(tmp_path / "town.inp", units=units)[0], sizes=catalogue(), budget=8)
    reference = swmmext.size(collector(tmp_path / "si.inp")[0], sizes=catalogue(), budget=8)
    assert {name: pipe.height for name, pipe in pipes(result.model).items()} == pytest.approx(
        reference.diameters, abs=1e-6
    )
    assert flooded(result.model) == 0


def test_a_model_in_feet_gets_sizes_in_inches(tmp_path):
    result = sized(collector(tmp_path / "town.inp", units="CFS")[0], budget=5, freeboard=0.3048)
    assert {round(pipe.height / INCH, 3) for pipe in pipes(result.model).values()} <= {
        10,
        12,
        15,
        18,
        21,
        24,
        27,
        30,
        33,
        36,
    }
    assert any("freeboard 1 ft" in text for text in result.summary["notices"])


def test_flat_adverse_and_backward_pipes_in_a_loop_with_two_outfalls(town):
    inverts = {row.name: row.number(1) for row in InpFile.read(town).rows("JUNCTIONS")}
    change(town, "JUNCTIONS", "J0", 1, inverts["J1"])
    change(town, "JUNCTIONS", "J2", 1, inverts["J3"] - 0.1)
    town.write_text(
        town.read_text().replace("C1 J1 J2", "C1 J2 J1")
        + section("OUTFALLS", [("SPILL", 10, "FREE")])
        + section(
            "CONDUITS",
            [("LOOP", "J1", "J3", 200, 0.013, 0, 0), ("RELIEF", "J3", "SPILL", 150, 0.013, 0.4, 0)],
        )
        + section("XSECTIONS", [(name, "CIRCULAR", 0.2, 0, 0, 0, 1) for name in ("LOOP", "RELIEF")])
    )
    result = sized(town, budget=20, no_harm=False)
    assert result.solution
    assert least_freeboard(result.model) >= 0.1
    assert result.cost < result.summary["pipe_by_pipe_scaled"]["cost"]


def test_barrels_are_priced_deposits_stay_and_other_shapes_are_left(tmp_path):
    model, lengths, _ = collector(tmp_path / "town.inp")
    for name, index, value in [
        ("C0", 1, "EGG"),
        ("C0", 2, 0.6),
        ("C1", 1, "FILLED_CIRCULAR"),
        ("C1", 3, 0.16),
        ("C4", 6, 2),
    ]:
        change(model, "XSECTIONS", name, index, value)
    result = sized(model, sizes=catalogue())
    after = pipes(result.model)
    assert result.solution and flooded(result.model) == 0
    assert (after["C0"].height, after["C1"].deposit, after["C4"].barrels) == (0.6, 0.16, 2)
    assert after["C1"].height > 0.32
    expected = sum(PRICES[after[f"C{i}"].height] * lengths[i] * (1 + (i == 4)) for i in range(1, 5))
    assert result.cost == pytest.approx(expected)


def test_kinematic_wave_is_sized_with_a_warning(tmp_path):
    result = sized(collector(tmp_path / "town.inp", routing="KINWAVE")[0])
    assert result.solution and flooded(result.model) == 0
    assert any("no pressure flow" in text for text in result.summary["warnings"])


def test_every_storm_is_met_within_one_budget(town):
    heavy, *_ = collector(town.parent / "heavy.inp", rain=1.8)
    result = sized(town, storms=[heavy], budget=21)
    assert result.solution and result.summary["runs"] == 20
    check, *_ = collector(town.parent / "check.inp", rain=1.8, diameters=list(result.diameters.values()))
    assert least_freeboard(check) >= 0.1
    assert result.cost > swmmext.size(town, budget=10).cost


def test_a_rule_by_diameter_follows_the_new_size(town):
    rules = [{"law": "manning:n=0.03"}, {"law": "manning:n=0.01", "conduits": {"diameter": 0.2}}]
    result = sized(town, rules, sizes=[0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.2])
    for name in result.diameters:
        change(result.model, "CONDUITS", name, 4, 0.03)
    assert least_freeboard(result.model) >= 0.1


def test_a_basin_is_built_when_it_is_cheaper_than_pipes(tmp_path):
    model, lengths, _ = collector(tmp_path / "town.inp", 2)
    least = swmmext.size(model, sizes=catalogue(), budget=12).cost
    basin = {"at": "J1", "max_volume": 100, "steps": 5}
    dear = sized(model, sizes=catalogue(), basins=basin | {"cost": 5000}, budget=40)
    assert (dear.cost, dear.summary["basins"][0]["volume"]) == (least, 0)
    cheap = sized(model, sizes=catalogue(), basins=basin | {"cost": 20, "fixed_cost": 100}, budget=45)
    volume = cheap.summary["basins"][0]["volume"]
    laid = sum(PRICES[size] * length for size, length in zip(cheap.diameters.values(), lengths, strict=True))
    assert least > cheap.cost == pytest.approx(laid + 100 + 20 * volume)
    rerun = swmmext.run(cheap.model.with_name("resized.yaml")).summary
    assert rerun["flooded_volume"]["extended"] == 0
    assert 0 < rerun["structures"]["basin1"]["peak_volume"] <= volume
    assert least_freeboard(cheap.model) < 0.1  # the pipes alone do not suffice


def test_a_pipe_that_only_holds_backwater_is_not_blamed(tmp_path):
    model = collector(tmp_path / "town.inp", pipes=3, diameters=[2.6, 2.6, 0.15], rain=2)[0]
    result = sized(model, keep=["C1", "C2"], mode="enlarge", freeboard=2, budget=4)
    assert native_peaks(model)[0]["J1"].maxDepth < 2.6  # C0 and C1 are not full
    causes = result.failures.set_index("name")["why"]
    assert causes["J0"].startswith("The conduit C2 restricts the flow")
