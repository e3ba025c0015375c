"""Structures on other people's models."""

import pytest

import swmmext
from swmmext.inp.document import InpFile
from swmmext.results import Output

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")

PLANT, COLLECTOR = {"type": "bypass-plant"}, {"type": "sea-outfall"}


def compared(shared, folder, name, **arguments):
    return swmmext.compare(shared / "models" / name / "model.inp", out=folder, **arguments).summary


@pytest.mark.parametrize(
    ("name", "plant_at", "collector_at"),
    [
        ("user1", "Cierre", None),
        ("user1", None, "Cierre"),
        ("user1", "Cierre", "Cierre"),
        ("epa-example8-cso", "O1", "O2"),
        ("epa-example8-cso", "O2", "O1"),
    ],
)
def test_continuity_is_no_worse_than_native(shared, tmp_path, name, plant_at, collector_at):
    both = {"plant": PLANT | {"at": plant_at}, "collector": COLLECTOR | {"at": collector_at}}
    structures = {key: value for key, value in both.items() if value["at"]}
    summary = compared(shared, tmp_path, name, friction="power-law", structures=structures)
    errors = summary["continuity_error_pct"]
    assert abs(errors["extended"]) <= abs(errors["native"]) + 0.5
    assert max(figures["inflow_volume"] for figures in summary["structures"].values()) > 100


def test_a_hot_started_model_starts_where_it_did(shared, tmp_path):
    compared(shared, tmp_path, "extran8b-hotstart", structures={"collector": COLLECTOR | {"at": "30083"}})
    control, extended = (Output(tmp_path / f"{run}.out").links("flow") for run in ("control", "extended"))
    assert control.iloc[0].iloc[0] > 4  # as in the native run, which has a longer step
    assert extended.iloc[0].iloc[:4].tolist() == pytest.approx(control.iloc[0].iloc[:4].tolist(), rel=0.01)


@pytest.mark.parametrize(("sea", "makes_water"), [("815.23 ft", True), ("814 ft", False)])
def test_water_made_at_the_last_pipes_invert_is_reported(shared, tmp_path, sea, makes_water):
    inp = InpFile.read(shared / "models" / "user4" / "model.inp")
    edit = inp.edit()
    edit.set_option("END_DATE", inp.option("START_DATE"))
    edit.set_option("END_TIME", "03:00")
    (tmp_path / "m.inp").write_bytes(edit.apply().to_bytes())
    collector = COLLECTOR | {"at": "23916003", "sea": {"level": sea}}
    summary = swmmext.run(tmp_path / "m.inp", structures={"collector": collector}).summary
    # Water that is made counts as negative. At its own step, the model loses 1.4% without any structure.
    assert (summary["continuity_error_pct"]["extended"] < -1) == makes_water
    assert summary["continuity_error_pct"]["extended"] < 1.45
    assert ("more water leaves than came in" in str(summary["warnings"])) == makes_water
