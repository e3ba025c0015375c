"""A warning reaches the console, the summary, the report and a script, whichever command finds it."""

import html
import json

import pytest
from support.batch import known_study
from support.cli import invoke

import swmmext

# The first comes from reading the input, and the second from the result of a run.
SAID = ["a number with no unit is taken in m/s", "The routing continuity error of the extended run"]
COMMANDS = ["run", "compare", "sweep", "sensitivity", "calibrate", "size"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    small = {"sweep": {"points": 2}, "sensitivity": {"samples": 2}, "calibration": {"budget": 9}}
    leaking = {"losses.*.seepage_rate": 0.01}
    return known_study(tmp_path_factory.mktemp("study"), set=leaking, sizing={"budget": 5}, **small)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_and_its_function_give_the_same_warnings_everywhere(command, study, tmp_path):
    console = invoke(command, study, "-o", tmp_path).stderr
    listed = json.loads((tmp_path / "summary.json").read_bytes())["warnings"]
    assert all(any(part in text for text in listed) for part in SAID)
    assert [line for line in console.splitlines() if line.startswith("warning: ")] == [
        f"warning: {text}" for text in listed
    ]
    if command != "run":
        page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
        assert all(text in page for text in listed)
    with pytest.warns(swmmext.SwmmextWarning) as caught:
        getattr(swmmext, command)(study, out=tmp_path)
    assert [str(each.message) for each in caught] == listed
    assert {each.filename for each in caught} == {__file__}


def test_a_script_that_steps_the_model_gets_the_warnings_of_run(study):
    with pytest.warns(swmmext.SwmmextWarning):
        expected = swmmext.run(study).summary["warnings"]
    with pytest.warns(swmmext.SwmmextWarning) as caught, swmmext.Simulation(study) as simulation:
        for _ in simulation:
            pass
    assert [str(each.message) for each in caught] == expected
