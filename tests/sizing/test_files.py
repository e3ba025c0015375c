"""What sizing reads, writes and prints."""

import json
from pathlib import Path

import pytest
from support.cli import invoke
from support.sizing import InProcess, catalogue, collector, flooded
from swmmext.converters import build

import swmmext
from swmmext.errors import InputError
from swmmext.execution.workers.worker import TaskResult
from swmmext.friction import law
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.sizing.problem.catalogue import read_catalogue
from swmmext.study import load
from swmmext.units import MODEL_UNITS

ROOT = Path(__file__).parents[2]


@pytest.fixture
def town(tmp_path):
    return collector(tmp_path / "town.inp")[0]


def test_the_demo_sewer_floods_pipe_by_pipe_and_not_when_sized_as_a_whole(tmp_path):
    study = build(ROOT / "models/sewer/description.yaml", tmp_path / "model.inp").study
    result = swmmext.size(study, out=tmp_path / "sized", budget=12)
    summary, conduits = result.summary, read_network(InpFile.read(tmp_path / "model.inp")).conduits
    capacities = law("power-law").capacity(
        diameter=[c.height for c in conduits], slope=[c.slope for c in conduits]
    )
    assert (1000 * capacities > result.schedule["design flow, L/s"]).all()  # each reach passes alone
    assert flooded(tmp_path / "model.inp") == 0
    assert "WARNING" not in (tmp_path / "model.rpt").read_text()
    assert abs(summary["before"]["continuity_error_pct"]) < 1
    assert (
        summary["before"]["flooded_nodes"] == summary["pipe_by_pipe"]["flooded_nodes"] == ["K3", "K4", "B2"]
    )
    assert result.solution and result.cost < summary["pipe_by_pipe_scaled"]["cost"]
    assert swmmext.run(tmp_path / "sized/resized.yaml").summary["flooded_volume"]["extended"] == 0


def test_only_sizes_and_side_file_paths_change(town):
    (town.parent / "storm.dat").write_text("0 0\n0.1 1\n0.2 1\n0.35 0.05\n")
    text = town.read_text().split("[TIMESERIES]")[0] + "[TIMESERIES]\nstorm FILE storm.dat\n; труба\n"
    original = text.replace("C2 CIRCULAR 0.2", "c2\tCIRCULAR   0.2").replace("\n", "\r\n").encode("cp1251")
    town.write_bytes(original)
    result = swmmext.size(town, out=town.parent / "out", encoding="cp1251", budget=5)
    expected = original.replace(b"storm.dat", b"../storm.dat")
    for diameter in result.diameters.values():
        expected = expected.replace(b" 0.2 0 0 0 1", b" %g 0 0 0 1" % diameter, 1)
    assert result.model == town.parent / "out/town.inp"
    assert result.model.read_bytes() == expected != original == town.read_bytes()
    assert flooded(result.model) == 0


def test_the_result_does_not_depend_on_the_workers(town, workers):
    one, three = (swmmext.size(town, jobs=jobs, sizes=catalogue(), budget=16) for jobs in (1, 3))
    assert one.history.equals(three.history)
    assert one.diameters == three.diameters
    assert "neighbour" in set(one.history["stage"])


def test_a_design_that_crashes_is_passed_over(town, monkeypatch):
    working = InProcess.as_completed

    def crashing(self, function, cases, shared):
        cases = list(cases)
        for case, done in zip(cases, working(self, function, cases, shared), strict=True):
            dead = TaskResult(failure="crash", cause="it died", index=done.index)
            yield dead if case.diameters.get("C4") == 0.6 else done

    monkeypatch.setattr(InProcess, "as_completed", crashing)
    result = swmmext.size(town, sizes=catalogue(), budget=15)
    assert result.solution and result.diameters["C4"] != 0.6
    assert any("could not be simulated. The first: it died" in text for text in result.summary["warnings"])


def test_the_command_says_whether_it_found_a_solution(town, monkeypatch):
    monkeypatch.chdir(town.parent)
    town.write_text(town.read_text().replace("J3", "<script>").replace("C3", "=1+1"))
    folder = Path("town-sized")
    failed = invoke("size", town, "--keep", "C4", "--cover", "0.8", "--budget", 6)
    assert failed.status == 1
    assert "No design was found" in failed.stdout and "it is listed under `keep`" in failed.stdout
    assert json.loads((folder / "summary.json").read_text())["solution"] is False
    assert (folder / "failures.csv").exists()

    done = invoke("size", town, "--freeboard", "1 ft", "--no-smaller-downstream", "--budget", 6)
    summary = json.loads((folder / "summary.json").read_text())
    assert (done.status, summary["solution"], summary["runs"]) == (0, True, 6)
    assert summary["criteria"]["freeboard"] == 0.3048 and summary["criteria"]["no_smaller_downstream"]
    assert {path.name for path in folder.glob("[!.]*")} == {
        "runs.sqlite",
        "town.inp",
        "summary.json",
        "report.html",
        "schedule.csv",
        "discharges.csv",
        "levels.csv",
    }
    assert "'=1+1" in (folder / "schedule.csv").read_text(encoding="utf-8-sig")
    assert "&lt;script&gt;" in (folder / "report.html").read_text(encoding="utf-8")

    (folder / "mine.inp").write_text("my own")
    Path("mine.inp").write_bytes(town.read_bytes())
    assert "not an earlier result" in invoke("size", "mine.inp", "-o", folder).stderr
    assert (folder / "mine.inp").read_text() == "my own"

    # Scripts read these keys: a later release may add to them, and must keep them.
    promised = json.loads((ROOT / "tests/formats/sizing-summary-1.json").read_text())
    assert promised["version"] == summary["version"]
    assert all(type(summary[key]) is type(value) for key, value in promised.items())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "."], "would overwrite an input"),
        (["--keep", "C9"], "no conduit has the name 'C9'"),
        (["--keep", "*"], "nothing to size"),
        (["--basin", "J9"], "no node 'J9'"),
        (["--basin", "OUT"], "no ground level at 'OUT'"),
        (["--freeboard", "300"], "A number with no unit is SI"),
        (["--criterion", "surcharge", "--max-fill", "0.7"], "does not use `max_fill`"),
        (["--min-velocity", "2", "--max-velocity", "1"], "is not below"),
        (["--catalogue", "none.csv"], "none.csv"),
        (["--storm", "other.inp"], "differs from that in town.inp"),
        (["--storm", "wet.inp", "--budget", "7"], "Give at least 8"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(town, monkeypatch, arguments, message):
    monkeypatch.chdir(town.parent)
    collector("other.inp", 2)
    collector("wet.inp", rain=2)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    finished = invoke("size", town, *arguments)
    assert finished.status == 2 and message in finished.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_dry_model_is_refused(tmp_path):
    with pytest.raises(InputError, match="no water flows"):
        swmmext.size(collector(tmp_path / "dry.inp", rain=0)[0])


def test_a_late_report_start_changes_no_size(tmp_path, town):
    late = {"REPORT_START_DATE": "01/01/2024", "REPORT_START_TIME": "00:15:00"}
    model, *_ = collector(tmp_path / "late" / "town.inp", **late)
    assert swmmext.size(model, budget=4).schedule.equals(swmmext.size(town, budget=4).schedule)


def test_a_run_that_ends_before_the_peak_is_a_warning(town):
    assert "still rising" not in str(swmmext.size(town, budget=4).summary["warnings"])
    warnings = swmmext.size(collector(town, hours=0.1)[0], budget=4).summary["warnings"]
    assert any("still rising when town.inp ends" in text for text in warnings)


def read(town, text, units="CMS"):
    (town.parent / "prices.csv").write_text(text, encoding="utf-8")
    study = load(town).with_values({"sizing.catalogue": town.parent / "prices.csv"})
    found = read_catalogue(study, MODEL_UNITS[units], [])
    return [*found.diameters, *(found.price(section, 1) for section in found.offers)]


@pytest.mark.parametrize(
    "text",
    [
        "diameter,cost\n0.6096,1000\n0.3048,250\n",
        "Price list\n\nDN, mm;Price, EUR/m;Material\n304,8;250,0;PP\n609,6;1 000;GRP\n",
        "Diameter (in),Cost ($/ft)\n12,76.2\n24,304.8\n",
        "Diameter (in),cost per ft\n12,$76.2\n24,$304.8\n",
        "Diameter (in),Type,Cost $/ft\n12,PVC,76.2\n24,GRP,304.8\n",
        "Shape,Width (in),Height (in),Price EUR per m\nround,12,12,250\nround,24,24,1000\n",
        "Діаметр, мм;Вартість, грн/м\n304,8;250\n609,6;1000\n",
    ],
)
def test_a_catalogue_as_people_write_it(town, text):
    assert read(town, text) == pytest.approx([0.3048, 0.6096, 250, 1000])


@pytest.mark.parametrize(
    ("text", "units", "message"),
    [
        ("diameter,cost\n300,10\n", "CMS", "row 2.*A number with no unit is SI"),
        ("diameter,cost\n12,10\n", "CFS", "have no unit"),
        ("diameter,cost\n0.3,10\n0.3,12\n", "CMS", "listed twice"),
        ("diameter,cost\n0.3,10\n0.4,\n", "CMS", "row 3.*no cost"),
        ("diameter,cost\n0.3,-1\n", "CMS", "greater than 0"),
        ("diameter,cost\n0.3,dear\n", "CMS", "row 2"),
        ("diameter,span,cost\n0.6,0.9,10\n", "CMS", "is 0.6 m wide, not 0.9 m"),
        ("diameter,type,cost\n0.6,box,10\n", "CMS", "a box needs a width"),
        ("diameter,Kosten\n0.3,10\n", "CMS", "none of these is a column of costs: Kosten"),
        ("diameter,cost (EUR/piece)\n0.3,10\n", "CMS", "not a cost per length"),
    ],
)
def test_a_doubtful_catalogue_is_refused(town, text, units, message):
    with pytest.raises(InputError, match=message):
        read(town, text, units)
