"""What the summary says about the laws: deposits, valid ranges, self-cleansing, and what stayed native."""

import numpy as np
import pytest
from support.models import long_pipe
from support.runs import edited, series

import swmmext
from swmmext.friction import law

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")


def test_what_stays_native_is_listed_with_its_reason(tmp_path):
    shapes = [
        ("C1 CIRCULAR 0.5", "C1 EGG 0.8"),
        ("C2 CIRCULAR 0.5 0", "C2 FORCE_MAIN 0.5 120"),
        ("C3 CIRCULAR 0.5", "C3 DUMMY 0"),
    ]
    model = edited(long_pipe(tmp_path / "m.inp"), "s.inp", *shapes)
    summary = swmmext.run(model, {"law": "power-law", "conduits": ["C0", "C1", "C2", "C3"]}).summary
    reasons = {name: entry["reason"] for entry in summary["left_native"] for name in entry["conduits"]}
    for name, word in {"C1": "circ", "C2": "force main", "C3": "dummy", "C4": "no friction rule"}.items():
        assert word in reasons[name]
    assert [(entry["law"], entry["conduits"]) for entry in summary["laws"]] == [("power-law", 1)]


def test_a_law_that_applies_nowhere_is_a_warning(tmp_path):
    with pytest.warns(swmmext.SwmmextWarning, match="applies to none"):
        swmmext.run(long_pipe(tmp_path / "m.inp", shape=["EGG", 1, 0, 0, 0]), "power-law")


def test_validity_names_the_conduits_and_the_share_of_flow(tmp_path):
    # Full pipes have R = d/4, and Pavlovsky's formula begins at 0.1 m.
    model = long_pipe(tmp_path / "m.inp", reaches=4, stage=3, hours=10, flow=0.05)
    model = edited(model, "s.inp", ("C1 CIRCULAR 0.5", "C1 CIRCULAR 0.3"))
    with pytest.warns(swmmext.SwmmextWarning, match="outside its valid range"):
        result = swmmext.run(model, "pavlovsky")
    entry = next(entry for entry in result.summary["validity"] if "0.1" in entry["limit"])
    assert entry["flow_share_pct"] == pytest.approx(25, abs=1)
    assert next(iter(entry["conduits"].items())) == ("C1", pytest.approx(100))


def test_equivalent_n_is_that_of_the_flow_that_passed(tmp_path):
    result = swmmext.run(long_pipe(tmp_path / "m.inp", hours=6), "power-law")
    depth = series(result.outcome.out_path, "link", "depth")[-1, 5]
    expected = law("power-law").equivalent_n(diameter=0.5, depth=depth, flow=0.12)
    assert result.outcome.links["equivalent_n"][5] == pytest.approx(expected, rel=0.002)


def test_a_deposit_takes_area_and_the_models_own_is_kept(tmp_path):
    model = long_pipe(tmp_path / "m.inp", units="CFS", reaches=2, stage=3, hours=2)
    model = edited(
        model,
        "f.inp",
        (f"C1 CIRCULAR {0.5 / 0.3048} 0", f"C1 FILLED_CIRCULAR {0.5 / 0.3048} {0.25 / 0.3048}"),
    )
    result = swmmext.run(model, "silted:deposit_ratio=0.25")
    areas = 0.12 / (series(result.outcome.out_path, "link", "velocity")[-1] * 0.3048)
    assert areas == pytest.approx([np.pi / 16 - (2 * np.pi / 3 - 3**0.5 / 2) / 32, np.pi / 32], rel=0.003)
    assert any("own deposit" in text and "C1" in text for text in result.summary["notices"])


@pytest.mark.parametrize("friction", ["", "friction: colebrook"])
@pytest.mark.parametrize(("key", "threshold"), [("velocity", 1.1), ("shear", 4.5)])
def test_the_flow_reported_is_the_least_that_cleans_the_pipe(tmp_path, friction, key, threshold):
    (tmp_path / "s.yaml").write_text(
        f"model: m.inp\n{friction}\nself_cleansing: {{{key}: {threshold}}}", encoding="utf-8"
    )

    def failing(flow):
        # Kinematic wave has no surge at the front, so the steady flow is the peak.
        long_pipe(tmp_path / "m.inp", flow=flow, reaches=1, routing="STEADY")
        return swmmext.run(tmp_path / "s.yaml").summary["self_cleansing"]["failing"]

    [entry] = failing(0.01)
    assert entry[f"peak_{key}"] < threshold
    assert failing(0.95 * entry["required_flow"])
    assert not failing(1.05 * entry["required_flow"])
