"""The manual's examples run page by page in an empty folder and give the stated results. Its links work."""

import json
import re
import shlex
import sys
import types
from pathlib import Path
from unittest.mock import ANY

import pytest
from manual import filled
from support.cli import invoke
from support.models import long_pipe

from swmmext.friction import LAWS
from swmmext.inp.clock import read_series
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.structures import STRUCTURES
from swmmext.study import load

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# file: (\S+)\n", text):
            yield "file", (named[1], text[named.end() :])
        elif language == "python":
            yield "python", text
        elif language == "yaml":
            yield "fragment", text
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("swmmext "):
                    yield "command", shlex.split(line, comments=True)[1:]


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def conduits(model):
    network = read_network(InpFile.read(Path(model)))
    return [(conduit.name, conduit.length, conduit.height) for conduit in network.conduits]


def check_readme(text, printed, script):
    assert script.comparison.nodes["peak_depth_change"].abs().max() > 0
    assert Path("results/report.html").is_file()


def check_calibration(text, printed, script):
    fitted = dict(re.findall(r"^(imperviousness|width|deposit) +([\d.]+) ", printed, re.MULTILINE))
    true = {"imperviousness": 1.2, "width": 0.6, "deposit": 0.12}  # as the example's README lists them
    assert {name: float(value) for name, value in fitted.items()} == pytest.approx(true, rel=0.03)


def check_batch(text, printed, script):
    assert len(Path("swept/sweep.csv").read_text(encoding="utf-8").splitlines()) == 1 + 2 * 2 * 2
    assert (script.result.scores["nse"] > script.result.scores["nse_before"]).all()


def check_descriptions(text, printed, script):
    for folder in ("street", "frames", "storms"):
        assert conduits(f"{folder}/model.inp") == [(ANY, 100, 0.3), (ANY, 100, 0.4)]
    assert load("street/study.yaml").friction[0].law.roughness == 0.0015


def check_export(text, printed, script):
    assert conduits("edited/model.inp") == conduits("sewer/model.inp")
    assert 0 < abs(script.exported.difference["peak_level"]) < 0.02


def check_laws(text, printed, script):
    for list_ending_in_nan in (r"\[0\.150\d* +0\.27\d* +nan\]", r"\[0\.041\d* +nan\]"):
        assert re.search(list_ending_in_nan, printed)
    low, high = script.estimate.interval
    assert low < 0.02 < high  # the n with which the gaugings were made


def check_results(text, printed, script):
    files = re.findall(r"`(\S+\.(?:html|csv|json|out|rpt))`", text.partition("\n## ")[0])
    assert files and [name for name in files if not Path("results", name).is_file()] == [
        "control.out",
        "control.rpt",
    ]
    assert list(script.depths.columns) == ["native", "extended"]
    assert "K3" in script.flooded.index


def check_scenarios(text, printed, script):
    assert script.result.table["rain_depth"].tolist() == pytest.approx([9.5, 15, 17, 28] * 2)
    assert script.result.summary["execution"]["from_store"] == 8
    assert ("K3-K4", ANY, 1.2) in conduits("case.inp")


def check_sizing(text, printed, script):
    sized = summary("sized")
    costs = [sized["pipe_by_pipe"]["cost"], sized["pipe_by_pipe_scaled"]["cost"], sized["cost"]]
    rows = re.findall(r"^\| (?:Pipe by pipe|Joint design).*? \| ([\d,]+) \| ([\d.]+) \|$", text, re.MULTILINE)
    assert [int(cost.replace(",", "")) for cost, _ in rows] == pytest.approx(costs, abs=0.5)
    assert float(rows[0][1]) == pytest.approx(sized["pipe_by_pipe"]["flooded_volume"], abs=0.05)
    assert sized["solution"] and script.result.solution


def check_structures(text, printed, script):
    tank = script.result.summary["structures"]["tank"]
    assert {"peak_level", "peak_outflow", "outflow_volume"} <= set(tank)
    assert tank["peak_outflow"] == pytest.approx(0.05, rel=1e-3)


def check_time_series(text, printed, script):
    assert read_series(InpFile.read(Path("yard.inp")), "gauge") == [(0, 0.6), (300, 0), (600, 0.2), (900, 0)]


def check_inventories(text, printed, script):
    assert conduits("register.inp") == [("M1", 60, 0.3048), ("M2", 45, 0.381)]


def check_tables(text, printed, script):
    assert conduits("survey.inp") == [("007", 82.5, 0.3)]
    assert (script.table.text("from"), list(script.table.numbers("length"))) == (["K1"], [82.5])


def check_tutorial(text, printed, script):
    def stated(pattern):
        return [float(number) for number in re.search(pattern.replace(" ", r"\s"), text).groups()]

    for name in re.findall(r"`((?:example|fit|compared|sized)/\S+)`", text):
        assert list(Path().glob(name)), name
    for name in ("imperviousness", "width", "deposit"):
        fitted, true = stated(rf"\| {name} .* ([\d.]+) \| ([\d.]+) \|")
        value = float(re.search(rf"^{name} +([\d.]+) ", printed, re.MULTILINE)[1])
        assert value == pytest.approx(fitted, abs=0.01) and value == pytest.approx(true, rel=0.03)
    fit, compared, sized = map(summary, ("fit", "compared", "sized"))
    before, least = stated(r"from ([\d.]+) to over (0\.\d+)")
    checked = fit["calibration"]["events"][1]
    assert checked["nse_before"] == pytest.approx(before, abs=0.01) and checked["nse"] > least
    assert fit["warnings"] and all("outside its valid range" in each for each in fit["warnings"])
    volumes = [compared["flooded_volume"][run] for run in ("native", "extended")]
    assert volumes == pytest.approx(stated(r"about (\d+) m3 to about (\d+) m3"), rel=0.02)
    assert "node M2 floods" in printed and not compared["warnings"]
    sizes = zip(conduits("fit/calibrated.inp"), conduits("sized/calibrated.inp"), strict=True)
    assert [sum(new[2] > old[2] for old, new in sizes)] == stated(r"enlarges \D*(\d+) pipes")
    assert sized["solution"] and not sized["warnings"]


RESULT_CHECKS = {
    "README.md": check_readme,
    "batch.md": check_batch,
    "calibration.md": check_calibration,
    "descriptions.md": check_descriptions,
    "export.md": check_export,
    "inventories.md": check_inventories,
    "laws.md": check_laws,
    "results.md": check_results,
    "scenarios.md": check_scenarios,
    "sizing.md": check_sizing,
    "structures.md": check_structures,
    "tables.md": check_tables,
    "time-series.md": check_time_series,
    "tutorial.md": check_tutorial,
}


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for registry in (LAWS, STRUCTURES):  # an example may register its own
        monkeypatch.setattr(registry, "_classes", dict(registry._classes))
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    long_pipe(Path("town.inp"), reaches=2)  # the reader's own model
    unused = set()
    for kind, content in steps(page):
        if kind == "file":
            Path(content[0]).parent.mkdir(parents=True, exist_ok=True)
            Path(content[0]).write_text(content[1], encoding="utf-8")
        elif kind == "fragment":
            Path("fragment.yaml").write_text(f"model: town.inp\n{content}", encoding="utf-8")
            load("fragment.yaml")
        elif kind == "python":
            exec(compile(content, page.name, "exec"), vars(script))
        else:
            done = invoke(*content)
            assert done.status == 0, (content, done.stderr)
            print(done.stdout)
        unused = {name for name in unused if name not in content}
        if kind == "file" and content[0].endswith(".yaml"):
            unused.add(content[0])
    assert not unused, "no example loads these files"
    if page.name in RESULT_CHECKS:
        RESULT_CHECKS[page.name](page.read_text(encoding="utf-8"), capsys.readouterr().out, script)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_parts_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert text == filled(text, skip=["checks"]), "run python tools/update_docs.py"
