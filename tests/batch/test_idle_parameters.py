"""A study says so when a parameter cannot act."""

import pytest
from support.batch import INFLOW, ROUGHNESS, measure, stormy_pipe, write_study
from support.models import run_native
from support.runs import edited

import swmmext
from swmmext import InputError, SwmmextWarning

QUIET = {"jobs": 1, "progress": False}
UNUSED = "[TIMESERIES]\nunused 0 1\n[REPORT]"
PARAMETERS = {
    "storm": INFLOW,
    "idle": {"path": "timeseries.unused.values", "scale": [0.5, 2]},
    "n": ROUGHNESS,
}


def idle(result):
    return [text.split(". ")[0] for text in result.summary["warnings"] if "changed no result" in text]


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize(
    ("command", "settings", "runs"),
    [("sweep", {"method": "lhs", "samples": 3}, 3), ("sensitivity", {"samples": 2}, 8)],
)
def test_a_parameter_that_changes_nothing_is_named(tmp_path, command, settings, runs):
    edited(stormy_pipe(tmp_path), "model.inp", ("[REPORT]", UNUSED))
    result = getattr(swmmext, command)(
        write_study(tmp_path, parameters=PARAMETERS, **{command: settings}), **QUIET
    )
    assert idle(result) == ["The parameter 'idle' (timeseries.unused.values) changed no result"]
    assert len(result.table) == result.summary["execution"]["simulations"] == runs


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
def test_it_is_judged_for_each_law(tmp_path):
    stormy_pipe(tmp_path)
    sweep = {"laws": ["native", "pavlovsky", "colebrook"], "points": 2}
    result = swmmext.sweep(write_study(tmp_path, parameters={"n": ROUGHNESS}, sweep=sweep), **QUIET)
    assert idle(result) == ["The parameter 'n' (conduits.*.roughness) changed no result under colebrook"]
    with pytest.warns(SwmmextWarning, match="the friction law replaces the n of C1"):
        swmmext.run(tmp_path / "model.inp", "colebrook", set={"conduits.C1.roughness": 0.02})


@pytest.mark.parametrize(
    ("path", "said"),
    [("junctions.*.ponded_area", "parameter 'p'.*ALLOW_PONDING"), ("options.END_TIME", "cannot be varied")],
)
def test_one_that_swmm_ignores_is_refused_before_any_run(tmp_path, path, said):
    stormy_pipe(tmp_path)
    with pytest.raises(InputError, match=said):
        swmmext.sweep(write_study(tmp_path, parameters={"p": {"path": path, "range": [1, 2]}}), **QUIET)


def test_averages_do_not_bias_a_fit(tmp_path):
    model = stormy_pipe(tmp_path, report=300)
    events = [{"observed": measure(tmp_path, "own", run_native(model)[0])}]
    edited(model, "model.inp", ("[REPORT]", "[REPORT]\nAVERAGES YES"))
    study = write_study(tmp_path, parameters={"n": ROUGHNESS | {"start": 1.4}}, events=events)
    assert swmmext.calibrate(study, **QUIET).values["n"] == pytest.approx(1, abs=0.003)
