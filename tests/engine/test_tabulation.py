import ctypes
import sys

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from support.models import long_pipe, run_native
from support.runs import depth_error_pct, edited, manning

import swmmext
from swmmext.engine import geometry, library, records
from swmmext.engine.conduit_groups import ConduitGroup, swmm_radius
from swmmext.engine.friction_table import tabulate
from swmmext.friction import LAWS, Circle, law
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network

CURVE = "[CURVES]\nc SHAPE 0 0.2 0.5 1 1 0.4\n"
TRANSECT = "[TRANSECTS]\nNC 0.05 0.05 0.03\nX1 t 6 4 8 0 0 {} 0 0\nGR 3 0 2 4 0 5 0 7 2 8 3 14\n"
STREET = "[STREETS]\ns 5 0.2 3 0.016 0 0 2 3 2 0.02\n"
SHAPES = [
    "EGG 1.2 0 0 0",
    "RECT_CLOSED 1 2 0 0",
    "RECT_OPEN 1 2 1 0",
    "TRAPEZOIDAL 1 2 1 3",
    "TRIANGULAR 0.3 0.2 0 0",
    "PARABOLIC 1 3 0 0",
    "POWER 1 3 1.5 0",
    "RECT_TRIANGULAR 2 1 0.5 0",
    "RECT_ROUND 2 1 0.8 0",
    "MODBASKETHANDLE 2 1 0.8 0",
    "HORIZ_ELLIPSE 4 0 0 0",
    "VERT_ELLIPSE 1.5 1 0 0",
    "ARCH 1 1.6 0 0",
    "HORSESHOE 1 0 0 0",
    "GOTHIC 1 0 0 0",
    "CATENARY 1 0 0 0",
    "SEMIELLIPTICAL 1 0 0 0",
    "BASKETHANDLE 1 0 0 0",
    "SEMICIRCULAR 1 0 0 0",
    "CUSTOM 1.5 c 0 0",
    "IRREGULAR t 0 0 0",
    "STREET s 0 0 0",
]


@pytest.mark.parametrize("name", LAWS.names())
@pytest.mark.parametrize("diameter", [0.15, 2.0])
def test_a_table_follows_its_law(name, diameter):
    given = law(name)
    table = tabulate(ConduitGroup(Circle(diameter), given, np.arange(1), ["C"], None, np.ones(1)))
    rng = np.random.default_rng(5)
    depth, speed = diameter * rng.uniform(0.02, 1, 2000), 0.05 * 100 ** rng.random(2000)
    found = RegularGridInterpolator((table.depths, table.speeds), table.n[0].astype(float))((depth, speed))
    flow = speed * Circle(diameter).wetted(depth).area
    errors = np.abs(found / given.equivalent_n(diameter=diameter, depth=depth, flow=flow) - 1)
    assert np.median(errors) < 3e-4
    assert np.quantile(errors, 0.99) < 3e-3


def test_each_conduit_gets_its_own_value_from_a_shared_table(tmp_path):
    sizes = np.geomspace(1e-4, 5e-3, 60).tolist()
    model = long_pipe(tmp_path / "m.inp", reaches=60, length=20, step=2, stage=3, flow=0.25, hours=1)
    result = swmmext.run(
        model, [{"law": "colebrook", "roughness": k, "conduits": f"C{i}"} for i, k in enumerate(sizes)]
    )
    losses = -np.diff(result.node_series("head").to_numpy()[-1])
    expected = [20 * law("colebrook", roughness=k).slope(diameter=0.5, flow=0.25) for k in sizes]
    assert losses == pytest.approx(expected, rel=0.003)


def test_a_law_too_wild_for_a_table_is_warned_of(tmp_path):
    def wild(radius, velocity):
        return (0.013 * velocity) ** 2 / radius ** (4 / 3) * (1.5 + np.sin(3000 * velocity))

    with pytest.warns(swmmext.SwmmextWarning, match="too fast for its table"):
        swmmext.run(long_pipe(tmp_path / "m.inp", hours=0.1), wild)


@pytest.mark.skipif(sys.platform == "win32", reason="the DLL does not export its geometry")
@pytest.mark.parametrize("units", ["CMS", "GPM"])
def test_measured_sections_are_the_engines_own(tmp_path, units):
    model = long_pipe(
        tmp_path / "m.inp",
        units=units,
        reaches=len(SHAPES),
        shape=["EGG", 1, 0, 0, 0],
        extra=CURVE + TRANSECT.format(1.3) + STREET,
    )
    model = edited(
        model, "s.inp", *((f"C{i} EGG 1 0 0 0", f"C{i} {shape}") for i, shape in enumerate(SHAPES))
    )
    network = read_network(InpFile.read(model))
    sections = geometry.sections(network.inp, network.conduits, tmp_path)
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_double)
    area, radius = (signature(library.address(name)) for name in ("xsect_getAofY", "xsect_getRofY"))
    with swmmext.Simulation(model, coupling="exact"):
        links = ctypes.c_void_p.from_address(records.pointer_addresses()["Link"]).value
        for index, section in enumerate(sections):
            record = links + index * records.LINK.itemsize + 56  # TLink.xsect
            depths = np.linspace(0.1, 0.95, 18) * section.height
            wetted = section.wetted(depths)
            assert wetted.area == pytest.approx(
                [area(record, y / 0.3048) * 0.3048**2 for y in depths], rel=1e-4
            )
            assert wetted.radius == pytest.approx(
                [radius(record, y / 0.3048) * 0.3048 for y in depths], rel=1e-4
            )


@pytest.mark.parametrize("deposit", [0.06, 0.16, 0.3, 0.5])
def test_swmms_radius_of_a_silted_pipe_is_known(tmp_path, deposit):
    model = long_pipe(tmp_path / "m.inp", reaches=1, shape=["FILLED_CIRCULAR", 1, deposit, 0, 0])
    network = read_network(InpFile.read(model))
    [measured] = geometry.measure(network.inp, network.conduits, tmp_path)
    depths = np.array([0.7, 0.8, 0.9]) - deposit  # at knots of SWMM's own table for circles
    expected = swmm_radius(Circle(1, deposit).wetted(deposit + depths))
    assert measured.wetted(depths).radius == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("meander", [0, 1.4])
def test_a_law_on_a_transect_scales_its_channel_and_its_banks(tmp_path, meander):
    model = long_pipe(
        tmp_path / "m.inp", flow=14, shape=["IRREGULAR", "t", 0, 0, 0], extra=TRANSECT.format(meander)
    )
    by_hand = run_native(edited(model, "n.inp", ("NC 0.05 0.05 0.03", "NC 0.06 0.06 0.036")))[0]
    result = swmmext.run(model, manning(0.036))
    assert depth_error_pct(result.outcome.out_path, by_hand) < 0.01
    assert "open channels too" in result.summary["notices"][0]
