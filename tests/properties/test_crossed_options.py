"""Every pair of SWMM's options, against every command."""

import numpy as np
import pytest
from support import properties
from support.crossed import catchment, every_pair, pairs_in, pairwise
from support.properties import Subject, differences, figures

import swmmext
from swmmext.engine import hot_start, late_report
from swmmext.engine.loop import Loop

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
ROWS = pairwise(seed=1)
PARAMETER = "subcatchments.*.imperviousness"


def label(row):
    return "-".join(name if value is True else value for name, value in row.items() if value)


@pytest.fixture(scope="module")
def subjects(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crossed")
    return [Subject(catchment(folder / f"m{seed}.inp", seed, **row)) for seed, row in enumerate(ROWS)]


def test_every_pair_of_choices_is_among_the_models():
    assert set().union(*map(pairs_in, ROWS)) == every_pair()


@pytest.mark.parametrize("seed", range(len(ROWS)), ids=map(label, ROWS))
def test_the_properties_hold(subjects, seed):
    subject, row = subjects[seed], ROWS[seed]
    faults = [fault for holds in properties.OF_ONE_MODEL for fault in holds(subject)]
    units = "LPS" if row["units"] in ("CFS", "GPM", "MGD") else "CFS"
    twin = catchment(subject.path.with_name(f"twin{seed}.inp"), seed, **row | {"units": units})
    faults += properties.same_place(f"in {units}", swmmext.run(twin, subject.law), subject, 0.005)
    faults += halves_make_the_whole(subject)
    assert faults == []
    assert row["no_links"] or subject.extended.measured.of("model", "flooded_volume") > 10


def halves_make_the_whole(subject):
    before, second = properties.halves(subject)
    parts, whole = [figures(before), figures(swmmext.run(second, subject.law))], figures(subject.extended)
    found = {name: parts[0][name] + parts[1][name] for name in ("model outflow_volume", "link volume")}
    found |= {
        name: np.fmax(parts[0][name], parts[1][name]) for name in ("model peak_outflow", "node peak_depth")
    }
    skips = subject.extended.plan.inp.is_on("SKIP_STEADY_STATE")  # SWMM then lets inflows drift by 5%
    return differences(
        "split by a hot start", found, {name: whole[name] for name in found}, 0.05 if skips else 0.02
    )


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("holds", [properties.sweep_agrees, properties.calibration_returns])
def test_many_runs_agree_with_one(subjects, holds, links):
    assert list(holds([each for each in subjects if bool(each.law) == links], PARAMETER)) == []


def _gross_outflow(monkeypatch):
    measure = Loop.node_columns

    def gross(loop, peaks):
        columns = measure(loop, peaks)
        return columns | {"inflow_volume": columns["inflow_volume"] + columns["backflow_volume"]}

    monkeypatch.setattr(Loop, "node_columns", gross)


def _one_percent_more(monkeypatch):
    measure = Loop.link_columns
    monkeypatch.setattr(
        Loop, "link_columns", lambda loop: {key: 1.01 * v for key, v in measure(loop).items()}
    )


BROKEN = {
    "tide": (_gross_outflow, properties.agrees_with_swmm),
    "skip": (_one_percent_more, properties.agrees_with_swmm),
    "late": (
        lambda patch: patch.setattr(late_report, "report_from_start", lambda: None),
        properties.reporting_changes_nothing,
    ),
    "pollutants": (
        lambda patch: patch.setattr(hot_start, "repair", lambda *_: True),
        properties.a_hot_start_goes_on,
    ),
}


@pytest.mark.parametrize("choice", BROKEN)
def test_a_broken_figure_is_caught(tmp_path, monkeypatch, choice):
    breaks, holds = BROKEN[choice]
    model = catchment(tmp_path / "m.inp", **{choice: True})
    assert not list(holds(Subject(model)))
    breaks(monkeypatch)
    assert list(holds(Subject(model)))
