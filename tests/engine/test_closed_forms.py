"""Laws inside the engine against closed forms and native SWMM: the cases of `swmmext validate`, and more."""

from dataclasses import replace

import pytest
from support.laws import checks_of, failures

from swmmext.friction import LAWS, as_law, law
from swmmext.units import MODEL_UNITS
from swmmext.validation.closed_forms import COUPLINGS, DIAMETER, PART_FULL, SURCHARGED

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")


def assert_pass(part, names, tolerance, group=""):
    found = [check for check in checks_of(part) if check.name in names and group in check.group]
    assert sorted(check.name for check in found) == sorted(names)
    assert all(check.tolerance <= tolerance for check in found)
    assert failures(found) == []


@pytest.mark.parametrize("coupling", COUPLINGS)
class TestBothCouplings:
    @pytest.mark.parametrize("case", ["Normal depth", "Surcharged head loss"])
    def test_every_flow_unit(self, case, coupling):
        assert_pass("closed-forms", [f"{case}, {units}, {coupling}" for units in MODEL_UNITS], 0.005)

    def test_every_law(self, coupling):
        built_in = [name for name, cls in LAWS.items() if cls.__module__.startswith("swmmext.")]
        built_in[built_in.index("manning")] = "manning:n=0.016"
        assert_pass("closed-forms", [*built_in, "silted:deposit_ratio=0.15"], 0.005, f"{coupling} coupling")

    def test_other_shapes(self, coupling):
        assert_pass("closed-forms", [f"{shape}, {coupling}" for shape in ("Egg", "Box", "Trapezoid")], 0.005)

    def test_force_mains(self, coupling):
        names = [
            f"{name} against FORCE_MAIN: head loss, {coupling}" for name in ("colebrook", "hazen-williams")
        ]
        assert_pass("native", names, 0.02)

    def test_a_pipe_that_is_already_filled_keeps_its_deposit(self, coupling):
        rig = replace(PART_FULL, units="CFS", shape="FILLED_CIRCULAR", sizes=(DIAMETER, 0.05))
        expected = law("silted", deposit=0.05).normal_depth(diameter=DIAMETER, flow=rig.flow, slope=rig.slope)
        assert rig.run("silted:deposit_ratio=0.3", coupling).depth == pytest.approx(expected, rel=0.005)

    def test_head_loss_in_a_silted_pipe(self, coupling):
        silted = law("silted", deposit_ratio=0.2)
        expected = silted.slope(diameter=DIAMETER, flow=SURCHARGED.flow)
        assert SURCHARGED.run(silted, coupling).gradient == pytest.approx(expected, rel=0.005)

    def test_a_users_function(self, coupling):
        def weedy(d, h, q):
            return 0.004 * q**1.8 / d**5 * (d / h) ** 3

        expected = as_law(weedy).normal_depth(diameter=DIAMETER, flow=PART_FULL.flow, slope=PART_FULL.slope)
        assert PART_FULL.run(weedy, coupling).depth == pytest.approx(expected, rel=0.005)


def test_no_law_and_an_edited_n_match_native_swmm():
    assert failures(checks_of("native")) == []


def test_the_checks_would_fail_if_the_law_were_not_applied():
    native = PART_FULL.run_native().depth
    depths = {check.name: check.expected for check in checks_of("closed-forms") if "every law" in check.group}
    assert [name for name, depth in depths.items() if abs(native / depth - 1) < 0.005] == []
