"""A result variable is one entry in one list."""

import numpy as np
import pytest
from support.batch import ROUGHNESS, stormy_pipe, write_study

import swmmext
from swmmext.results.variables import VARIABLES, Variable, variables

QUIET = {"jobs": 1, "progress": False}


def test_a_new_entry_is_in_the_tables_of_every_command(tmp_path, monkeypatch):
    fill = Variable("node", "room", "m", "", lambda run: run.nodes["full_depth"] - run.nodes["peak_depth"])
    deepest = Variable("model", "deepest", "m", "", lambda run: run.nodes["peak_depth"].max())
    monkeypatch.setattr("swmmext.results.variables.VARIABLES", [*VARIABLES, fill, deepest])
    model = stormy_pipe(tmp_path, units="CFS")
    run = swmmext.run(model)
    room = run.nodes["room"]["J2"]
    assert room == pytest.approx(run.nodes["freeboard"]["J2"]) and run.nodes.attrs["units"]["room"] == "ft"
    assert run.summary["deepest"]["extended"] == pytest.approx(run.nodes["peak_depth"].max() * 0.3048)
    compared = swmmext.compare(model, "manning:n=0.02", noise=False).nodes.loc["J2"]
    assert compared["room_native"] == room
    assert compared["room_change"] == pytest.approx(-compared["peak_depth_change"])

    outputs = ["nodes.J2.room", "deepest"]
    sections = {"sweep": {"cases": [{"n": 1}], "outputs": outputs}, "sensitivity": {"outputs": outputs}}
    study = write_study(tmp_path, parameters={"n": ROUGHNESS}, **sections)
    table = swmmext.sweep(study, **QUIET).table
    assert table.loc[0, outputs].tolist() == pytest.approx([room, run.nodes["peak_depth"].max()])
    assert np.sign(swmmext.sensitivity(study, samples=2, **QUIET).indices["mu"]).tolist() == [-1, 1]


def test_a_sweep_gives_every_variable_as_run_does(tmp_path):
    run = swmmext.run(stormy_pipe(tmp_path, peak=20000, depth=2, units="GPM"), "colebrook")
    expected = {name: run.summary[name]["extended"] for name in ("flooded_nodes", "continuity_error_pct")}
    for kind, table, name in (("node", run.nodes, "J1"), ("link", run.links, "C1")):
        for key, variable in variables(kind).items():
            value = table[key][name]
            if variable.is_time:
                value = (value - run.outcome.start).total_seconds()
            expected[f"{kind}s.{name}.{key}"] = value
            if variable.seconds_name:
                expected[f"{kind}s.{name}.{variable.seconds_name}"] = value * (
                    1 if variable.is_time else 3600
                )
    sweep = {"cases": [{"n": 1}], "outputs": list(expected)}
    study = write_study(tmp_path, friction="colebrook", parameters={"n": ROUGHNESS}, sweep=sweep)
    found = swmmext.sweep(study, **QUIET).table.iloc[0]
    assert expected["nodes.J1.flooded_seconds"] > 0
    for name, value in expected.items():
        assert found[name] == pytest.approx(
            value, abs=0.5 if name.endswith("time") else 0, rel=1e-9, nan_ok=True
        ), name


def test_outputs_match_names_as_rules_and_paths_do(tmp_path):
    model = stormy_pipe(tmp_path)
    model.write_text(model.read_text("utf-8").replace("C2", "К2"), "utf-8")
    model.write_text(model.read_text("utf-8") + "[TAGS]\nLink К2 old\n", "utf-8")
    outputs = ["links.к*.peak_flow", "links.К2.peak_flow", "links.tag:old.peak_flow"]
    sweep = {"cases": [{"n": 1}], "outputs": outputs}
    found = swmmext.sweep(write_study(tmp_path, parameters={"n": ROUGHNESS}, sweep=sweep), **QUIET).table
    assert found["links.к*.peak_flow"][0] == found[outputs[1]][0] == found[outputs[2]][0] > 0
