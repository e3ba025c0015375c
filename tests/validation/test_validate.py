"""The papers' numbers, and that `swmmext validate` can fail."""

import math

import pytest
from support.cli import invoke
from support.laws import checks_of, failures

from swmmext import SimulationError
from swmmext.cli.validate import Part
from swmmext.engine import couplings
from swmmext.friction import darcy
from swmmext.validation import closed_forms, native, papers
from swmmext.validation.check import Check, as_printed
from swmmext.validation.suite import PARTS


def test_every_check_value_of_the_papers():
    assert len(checks_of("papers")) == 44
    assert failures(checks_of("papers")) == []


def test_the_command_runs_every_part():
    assert tuple(Part) == PARTS


@pytest.mark.parametrize(
    ("check", "passed"),
    [
        (Check("", "", -200, -200.9, 0.005), True),
        (Check("", "", 200, 201.1, 0.005), False),
        (Check("", "", 200, 200.1, 0.005, absolute=True), False),
        (Check("", "", 1, math.nan, 0.005), False),
        (as_printed("", "", "0.0170", 0.01704), True),
        (as_printed("", "", "0.0170", 0.01706), False),
        (as_printed("", "", "3.82e-6", 3.826e-6), False),
    ],
)
def test_tolerances(check, passed):
    assert check.passed is passed


def test_the_command_prints_expected_obtained_and_tolerance():
    done = invoke("validate", "--only", "papers")
    line = next(line for line in done.stdout.splitlines() if line.startswith("colebrook "))
    assert line.split() == ["colebrook", "0.030991", "0.0309912", "±5e-07", "ok"]
    assert done.status == 0 and "44 of 44" in done.stdout


def test_a_misprint_in_a_law_fails_the_command(monkeypatch):
    monkeypatch.setitem(darcy.ROUGH_PIPE, "nikuradze", (3.1, 2.0))
    done = invoke("validate", "--only", "papers")
    assert done.status == 1 and "43 of 44" in done.stdout and "FAILED" in done.stdout
    assert "rough-pipe:variant=nikuradze" in done.stderr


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize("coupling", closed_forms.COUPLINGS)
def test_the_checks_of_a_constant_n_fail_when_the_coupling_writes_nothing(monkeypatch, coupling):
    def checks():
        (spec,) = (spec for spec in closed_forms.law_specs() if spec.startswith("manning"))
        return [native.edited_n(coupling).passed, closed_forms.normal_depth_under(spec, coupling).passed]

    assert checks() == [True, True]
    broken = getattr(couplings, coupling.title())
    monkeypatch.setattr(broken, "prepare", lambda self, inp, friction: inp)
    monkeypatch.setattr(broken, "connect", lambda self, friction: None)
    monkeypatch.setattr(broken, "start", lambda self, friction: None)
    assert checks() == [False, False]


def test_a_part_that_stops_fails_the_command(monkeypatch):
    def broken():
        raise SimulationError("the engine is unknown")

    monkeypatch.setattr(papers, "silted_sewers", broken)
    done = invoke("validate", "--only", "papers")
    assert done.status == 1 and "the engine is unknown" in done.stderr
