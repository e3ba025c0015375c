"""No harm elsewhere, good practice, reasons, design storms, and real costs and shapes. Plain SWMM judges."""

import pytest
from support.batch import write_study
from support.crossed import catchment
from support.models import run_native, section
from support.runs import edited, series
from support.sizing import catalogue, collector, flooded, native_peaks
from swmmext.converters import export

import swmmext
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network, resized
from swmmext.sizing.problem.catalogue import MILLIMETRES, Section
from swmmext.sizing.problem.discharges import Discharges
from swmmext.sizing.problem.routes import Routes
from swmmext.study import load

WEIR = (
    section("OUTFALLS", [("RIVER", 9, "FREE")])
    + section("WEIRS", [("W", "J2", "RIVER", "SIDEFLOW", 0.4, 1.8)])
    + section("XSECTIONS", [("W", "RECT_OPEN", 0.6, 3, 0, 0)])
)


def spilt(model):
    return 60 * series(run_native(model)[0], "link", "flow")[:, -1].sum()


@pytest.fixture
def combined(tmp_path):
    return collector(tmp_path / "town.inp", diameters=[0.6, 0.6, 0.5, 0.6, 0.6], extra=WEIR)[0]


def test_a_design_spills_no_more_than_the_model_does(combined, tmp_path):
    sizes = catalogue({0.2: 150, 0.3: 200, 0.4: 250, 0.5: 310, 0.6: 380})
    safe, free = (
        swmmext.size(combined, sizes=sizes, no_harm=on, out=tmp_path / str(on), budget=30)
        for on in (True, False)
    )
    assert safe.solution and free.solution and free.cost < safe.cost < 380 * 600
    assert 0 < spilt(safe.model) <= 1.01 * spilt(combined) + 0.5 < spilt(free.model) / 2
    for result in (safe, free):
        volumes = result.summary["outfalls"]["RIVER"]["volume"]
        assert [*volumes.values()] == pytest.approx([spilt(combined), spilt(result.model)], rel=0.03, abs=0.1)
        assert "Over the overflows" in " ".join(result.summary["answer"])
    assert (
        "W passes" in safe.summary["reasons"]["C2"]["text"]
        or "spill" in safe.summary["reasons"]["C2"]["text"]
    )


@pytest.mark.parametrize("limit", [{"at": "W", "volume": 0}, {"at": "OUT", "peak": "300 L/s"}])
def test_the_users_own_limits(combined, tmp_path, limit):
    limits = [{"at": "W"}, limit]
    result = swmmext.size(combined, sizes=catalogue(), limits=limits, out=tmp_path / "out", budget=40)
    links = native_peaks(result.model)[1]
    assert result.solution and native_peaks(combined)[1]["C4"].maxFlow > 0.3
    assert links["W"].maxFlow == 0 if "volume" in limit else links["C4"].maxFlow <= 0.3


@pytest.mark.parametrize(
    ("more", "found"),
    [
        ("[CONDUITS]\nX J1 J3 90 0.013 0.5 0\n[XSECTIONS]\nX CIRCULAR 0.3 0 0 0", []),  # it relieves a pipe
        ("[CONDUITS]\nX J1 SEA 90 0.013 0.5 0\n[XSECTIONS]\nX CIRCULAR 0.3 0 0 0", ["X"]),
        ("[CONDUITS]\nX J1 J2 90 0.013 1 1\n[XSECTIONS]\nX RECT_OPEN 0.2 5 0 0", ["X"]),
        ("[CONDUITS]\nX SEA J1 90 0.013 0 0.5\n[XSECTIONS]\nX CIRCULAR 0.3 0 0 0", ["X"]),
        (
            "[JUNCTIONS]\nP 14\n[CONDUITS]\nY J1 P 9 0.013 0 0\nX P J3 90 0.013 0 1\n"
            "[XSECTIONS]\nY CIRCULAR 0.3 0 0 0\nX RECT_OPEN 0.2 5 0 0",
            ["X"],
        ),
        ("[PUMPS]\nX J1 SEA * OFF 0.5 0.3", ["X"]),
        ("[PUMPS]\nX J1 J3 * OFF 0.5 0.3", []),
        ("[STORAGE]\nP 9 3 0 FUNCTIONAL 0 0 9\n[PUMPS]\nY P J0 * ON 1 0.5\nX P SEA * ON 2 1", ["X"]),
        ("[STORAGE]\nP 9 3 0 FUNCTIONAL 0 0 9\n[PUMPS]\nY P J0 * ON 1 0.5\nX P SEA * ON", []),
        ("[WEIRS]\nX SEA J1 TRANSVERSE 5 1.8\n[XSECTIONS]\nX RECT_OPEN 1 1 0 0", ["X"]),
        ("[JUNCTIONS]\nP 20\n[WEIRS]\nX P J0 TRANSVERSE 0 1.8\n[XSECTIONS]\nX RECT_OPEN 1 1 0 0", []),
    ],
)
def test_what_counts_as_an_overflow(tmp_path, more, found):
    model = collector(tmp_path / "m.inp", extra=f"[OUTFALLS]\nSEA 9 FREE\n{more}")[0]
    assert [link.name for link in Routes(read_network(InpFile.read(model))).overflows] == found


def test_an_outfall_behind_a_backward_orifice_is_guarded(tmp_path):
    more = (
        "[OUTFALLS]\nSEA 9 FREE\n[JUNCTIONS]\nP 12\n[CONDUITS]\nY P SEA 90 0.013 0 0\n"
        "[ORIFICES]\nX P J1 SIDE 0 0.65\n[XSECTIONS]\nX CIRCULAR 0.3 0 0 0\nY CIRCULAR 0.3 0 0 0"
    )
    routes = Routes(read_network(InpFile.read(collector(tmp_path / "m.inp", extra=more)[0])))
    assert routes.side_outfalls(["OUT", "SEA"]) == routes.side_outfalls(["SEA", "OUT"]) == {"SEA"}
    assert not routes.side_outfalls(["SEA"])  # the only one is the main one


@pytest.mark.parametrize(
    ("limits", "weir"),
    [
        ([{"at": "RIVER", "volume": 50}], (False, None, None)),
        ([{"at": "OUT", "volume": 50}], (True, None, None)),
        ([{"at": "W", "volume": 50}, {"at": "W", "peak": 0.1}], (False, 50, 0.1)),
        ([{"at": "W*", "volume": 50}, {"at": "W"}], (False, None, None)),
    ],
)
def test_what_limits_leave_of_the_rule_at_a_weir(combined, limits, weir):
    study = load(combined).with_values({"sizing.limits": limits})
    place = Discharges(study, read_network(study.read_model())).places[-1]
    assert (place.name, place.no_harm, place.volume, place.peak) == ("W", *weir)


def test_a_flood_that_only_a_spill_cures_names_the_overflow(tmp_path):
    model = collector(tmp_path / "town.inp", diameters=[0.15, 0.15, 0.2, 0.6, 0.6], rain=0.6, extra=WEIR)[0]
    limits = {"at": "OUT", "peak": 150}
    result = swmmext.size(model, mode="enlarge", keep="C2", limits=limits, budget=6)
    assert not result.solution and "solves this, but then W passes" in result.failures["why"][0]
    assert any("peak limit at OUT, 150 m3/s" in text for text in result.summary["warnings"])


def test_a_doubtful_model_gives_doubtful_limits(tmp_path):
    pump = "[OUTFALLS]\nRIVER 14 FREE\n[PUMPS]\nP J2 RIVER c OFF 0.7 0.4\n[CURVES]\nc PUMP4 0 0\nc 0.3 0.5"
    summary = swmmext.size(collector(tmp_path / "town.inp", extra=pump)[0], budget=4).summary
    error = summary["before"]["continuity_error_pct"]
    assert any(
        f"existing model has a routing continuity error of {error:.1f}%" in text
        for text in summary["warnings"]
    )


def test_good_practice_and_each_reason(tmp_path):
    model, _, depths = collector(tmp_path / "town.inp", seed=2, pipes=9, rain=0.4)
    result = swmmext.size(model, good_practice=True, cover=0.7, out=tmp_path / "out", budget=40)
    sizes = list(result.diameters.values())
    assert result.solution and sizes == sorted(sizes) and result.summary["criteria"]["min_velocity"] == 0.6
    assert all(size <= depth - 0.7 for size, depth in zip(sizes, depths, strict=True))
    reasons, smaller = result.summary["reasons"], dict(zip(MILLIMETRES[1:], MILLIMETRES, strict=False))
    assert set(reasons) == set(result.summary["changed"]) and all(why["basis"] for why in reasons.values())
    for name in (name for name, why in reasons.items() if why["basis"] != "rule"):
        changed = resized(
            InpFile.read(result.model), {name: smaller[round(1000 * result.diameters[name])] / 1000}
        )
        (tmp_path / "less.inp").write_bytes(changed.to_bytes())
        nodes = native_peaks(tmp_path / "less.inp")[0]
        assert any(nodes[f"J{i}"].maxDepth > depth - 0.1 for i, depth in enumerate(depths)), name


def test_criteria_by_return_period(tmp_path):
    catchment(tmp_path / "model.inp")
    storm = {"type": "idf", "a": 300, "b": 8, "c": 0.8, "m": 0.2, "return_period": [2, 30], "drain": "30 min"}
    settings = {
        "return_periods": {"2 years": "surcharge", 30: {"freeboard": 0.2}},
        "sizes": [0.3, 0.4, 0.5, 0.6, 0.7, 0.8],
        "budget": 90,
    }
    study = write_study(tmp_path, storms={"s": storm | {"duration": [600, 1200, 3600]}}, sizing=settings)
    result = swmmext.size(study, out=tmp_path / "out")
    assert result.solution and result.summary["runs"] < 6 * (len(result.history) - 1)
    fills = {}
    for record in result.summary["storms"]:
        export(
            tmp_path / "out" / "resized.yaml", case := tmp_path / "case.inp", set={"storm": record["storm"]}
        )
        nodes, _ = native_peaks(case)
        assert max(nodes[name].maxDepth for name in "ABC") <= 1.3 + 1e-6
        own = max(
            nodes[node].maxDepth / result.diameters[pipe]
            for node, pipe in zip("ABC", ("P1", "P2", "P3"), strict=True)
        )
        fills[record["return_period"]] = max(own, fills.get(record["return_period"], 0))
    assert fills[2] <= 1 < fills[30]
    assert InpFile.read(result.model).rows("RAINGAGES")[0].tokens[-1] == "rain"


def test_boxes_eggs_and_prices_by_depth(tmp_path):
    model, lengths, depths = collector(tmp_path / "town.inp", pipes=3, rain=3)
    rows = ["shape;height, mm;width, mm;depth, m;cost"] + [
        f"{shape};{height};{width};{depth};{cost * depth}"
        for shape, height, width, cost in (
            ("circular", 300, "", 100),
            ("Egg", 750, "", 150),
            ("box", 600, 1500, 400),
        )
        for depth in (2, 3)
    ]
    (tmp_path / "prices.csv").write_text("\n".join(rows), encoding="utf-8")
    result = swmmext.size(model, catalogue=tmp_path / "prices.csv", out=tmp_path / "out")
    written = [row.tokens[1:4] for row in InpFile.read(result.model).rows("XSECTIONS")]
    assert result.solution and result.summary["proven"] and flooded(result.model) == 0
    prices = {("EGG", "0.75", "0"): 150, ("RECT_CLOSED", "0.6", "1.5"): 400}
    trenches = [(depths[0] + depths[1]) / 2, (depths[1] + depths[2]) / 2, depths[2]]
    costs = [
        prices[own] * (2 if trench <= 2 else 3) * length
        for own, trench, length in zip(written, trenches, lengths, strict=True)
    ]
    assert set(written) == set(prices) and result.schedule["cost"].tolist() == pytest.approx(costs)


@pytest.mark.parametrize(("shape", "line"), [("box", "RECT_CLOSED 0.6 1.5"), ("egg", "EGG 0.6 0")])
def test_a_sections_bore_has_its_capacity(tmp_path, shape, line):
    bore = Section.of(shape, 0.6, 1.5).bore
    model = collector(tmp_path / "m.inp", pipes=1, extra="[REPORT]\nINPUT YES")[0]
    full = []
    for text in (line, f"CIRCULAR {bore} 0"):
        report = (
            run_native(edited(model, "own.inp", ("CIRCULAR 0.2 0", text)))[0]
            .with_suffix(".rpt")
            .read_text("utf-8")
        )
        full.append(float(report.partition("Cross Section Summary")[2].splitlines()[5].split()[-1]))
    assert full[0] == pytest.approx(full[1], abs=0.011)


def test_a_storm_pump_may_not_lift_more_to_the_river(tmp_path):
    pump = "[OUTFALLS]\nRIVER 14 FREE\n[PUMPS]\nP J2 RIVER c OFF 0.5 0.3\n[CURVES]\nc PUMP2 9 0.08"
    model = collector(tmp_path / "town.inp", diameters=[0.6, 0.6, 0.5, 0.6, 0.6], extra=pump)[0]
    result = swmmext.size(model, sizes=catalogue(), out=tmp_path / "out", budget=25)
    assert result.discharges["volume limit, m3"].notna().tolist() == [False, False, True]
    assert result.solution and spilt(result.model) <= 1.01 * spilt(model) + 5  # one report step's water
