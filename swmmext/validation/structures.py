"""The structures against their papers, against closed forms, and inside SWMM against themselves alone.

The tabulated values of "the equations" come from an integration that shares no code with swmmext.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from swmmext.errors import SwmmextWarning
from swmmext.files import scratch_folder
from swmmext.jobs.single_run import run
from swmmext.rain.plane import PAPER_STORM
from swmmext.structures import BypassPlant, DesignStorm, InfiltrationBasin, RadialDrain, SeaOutfall, Structure
from swmmext.units import GRAVITY, HOUR, MODEL_UNITS
from swmmext.validation.check import Check, as_printed

EQUATIONS, PAPER, IN_SWMM = 0.005, 0.06, 0.01

# By bypass, mm: the equations' peak treated flow (L/s), level (m) and K_reg; the paper's flow and K_reg.
PLANT_CASES = {
    150: (48.40, 1.376, 0.1347, 48.5, 0.1279),
    180: (38.73, 1.009, 0.0988, 38.9, 0.0954),
    210: (30.96, 0.768, 0.0751, 30.0, 0.0744),
    250: (23.24, 0.576, 0.0564, 23.96, 0.0562),
}
LONGER_RAINS = {1.5: (0.0577, 0.059), 2.0: (0.0441, 0.042)}  # K_reg: the equations', the paper's
# By filling rate H/T, m/s: steady level, peak level, its time, peak outflow.
OUTFALL_CASES = {
    0.05: (0.1371, 0.3715, 295, 0.2897),
    0.10: (0.5483, 0.7726, 357, 0.4772),
    0.15: (1.2337, 1.2576, 545, 0.6395),
}


def checks() -> Iterator[Check]:
    for group in (_plant, _outfall, _drain, _basin, _inside_swmm):
        yield from group()


def _plant() -> Iterator[Check]:
    ours = "Bypass plant: the equations"
    theirs = "Bypass plant: the paper's figures, to which its sizes were fitted"
    storm, levels = DesignStorm(), {}
    yield as_printed(ours, "design storm, Qr", "136.60", 1000 * storm.peak_flow, "L/s")
    yield as_printed(ours, "design storm, tr", "1494.1", storm.concentration_time, "s")
    printed = [Check(theirs, "design storm, Qr", 136.26, 1000 * storm.peak_flow, PAPER, "L/s")]
    for size, (flow, level, k_reg, printed_flow, printed_k_reg) in PLANT_CASES.items():
        got, case = (
            BypassPlant().changed(bypass={"diameter": size / 1000}).solve().figure,
            f"{size} mm bypass",
        )
        treated, levels[size] = 1000 * got("peak_treated_flow"), got("peak_first_chamber_level")
        yield Check(ours, f"{case}, peak treated flow", flow, treated, EQUATIONS, "L/s")
        yield Check(ours, f"{case}, peak level", level, levels[size], EQUATIONS, "m")
        yield Check(ours, f"{case}, K_reg", k_reg, got("k_reg"), EQUATIONS)
        printed.append(Check(theirs, f"{case}, peak treated flow", printed_flow, treated, PAPER, "L/s"))
        printed.append(Check(theirs, f"{case}, K_reg", printed_k_reg, got("k_reg"), PAPER))
    for duration, (k_reg, printed_k_reg) in LONGER_RAINS.items():
        obtained = BypassPlant().solve(PAPER_STORM.lasting(duration)).figure("k_reg")
        yield Check(ours, f"rain of {duration:g} tr, K_reg", k_reg, obtained, EQUATIONS)
        printed.append(Check(theirs, f"rain of {duration:g} tr, K_reg", printed_k_reg, obtained, PAPER))
    bypass = 1000 * BypassPlant().bypass_for_rating(within=(0.15, 0.3))
    yield Check(ours, "bypass for 30 L/s", 214, bypass, EQUATIONS, "mm")
    yield from printed
    yield Check(theirs, "bypass for 30 L/s", 210, bypass, PAPER, "mm")
    yield Check(theirs, "peak level, 150 mm over 250 mm", 2.4, levels[150] / levels[250], PAPER)


def _outfall() -> Iterator[Check]:
    group, outfall = "Sea outfall", SeaOutfall()
    for rate, (steady, peak, when, outflow) in OUTFALL_CASES.items():
        result, case = outfall.solve(rate * outfall.feeder_bore, 6 * HOUR), f"H/T = {rate:g}"
        last_hour = result.time > 5 * HOUR
        settled = result.series["level"][1][last_hour]
        yield Check(
            group, f"{case}, steady level", steady, (settled.min() + settled.max()) / 2, EQUATIONS, "m"
        )
        yield Check(group, f"{case}, peak level", peak, result.figure("peak_level"), EQUATIONS, "m")
        yield Check(
            group, f"{case}, time of the peak", when, result.figure("peak_level_time"), EQUATIONS, "s"
        )
        yield Check(group, f"{case}, peak outflow", outflow, result.figure("peak_outflow"), EQUATIONS, "m3/s")
    yield as_printed(group, "period of the feeders", "62.1", outfall.feeder_period, "s")
    yield as_printed(group, "steady flow under 1 m", "0.57276", outfall.steady_level(1.0) ** -0.5, "m3/s")
    yield as_printed(
        group, "pumping 1.75 m3/s against 11 m", "755.37", outfall.pumping_power(1.75, 11) / 1e3, "kW"
    )


def _drain() -> Iterator[Check]:
    group, drain = "Radial drain", RadialDrain()
    cases = {
        "no losses": (0.020000, drain.changed(friction=None, momentum=False)),
        "momentum only": (0.016787, drain.changed(friction=None)),
        "friction only": (0.013534, drain.changed(momentum=False)),
        "both losses": (0.012629, drain),
    }
    results = {name: case.solve(2.0) for name, (_, case) in cases.items()}
    for name, (flow, _) in cases.items():
        yield Check(group, f"inflow, {name}", flow, results[name].figure("inflow"), EQUATIONS, "m3/s")
    inertia, tip = GRAVITY * drain.bore**2, results["momentum only"].profiles["drawdown"][1][0]
    at_well = tip / math.cos(drain.intake * drain.length * math.sqrt(tip / inertia)) ** 2
    yield Check(group, "closed form, momentum only: drawdown at the well", 2.0, at_well, EQUATIONS, "m")
    tip, flow = results["friction only"].profiles["drawdown"][1][0], results["friction only"].figure("inflow")
    at_well = math.sqrt(tip**2 + 0.039 * flow**3 / (3 * inertia * drain.diameter * drain.intake))
    yield Check(group, "closed form, friction only: drawdown at the well", 2.0, at_well, EQUATIONS, "m")


def _basin() -> Iterator[Check]:
    group, basin = "Infiltration basin", InfiltrationBasin()
    result = basin.solve(((0, 600, 1200), (0, 0.1, 0)))
    # Closed forms count from the end of the inflow; the level peaks 30 s before that.
    expected = basin.time_to_empty(result.figure("peak_level")) or math.nan
    yield Check(group, "time to empty, closed form", expected, result.figure("time_to_empty"), EQUATIONS, "s")


def _inside_swmm() -> Iterator[Check]:
    group = "Structures inside SWMM, against the same solved alone"
    times = np.linspace(0, PAPER_STORM.kinks[-1], 201).tolist()
    storm, steady = (times, [PAPER_STORM(time) for time in times]), ([0.0, HOUR], [0.4241, 0.4241])
    cases = (
        (BypassPlant(at="OUT"), storm, ("peak_treated_flow", "treated_volume", "bypassed_volume")),
        (SeaOutfall(at="OUT"), steady, ("peak_level", "peak_outflow", "outflow_volume")),
    )
    for structure, inflow, keys in cases:
        alone = structure.solve(inflow, HOUR)
        for units in ("CMS", "CFS"):
            figures, error = _run(structure, inflow, units)
            case = f"{structure.type}, {units}"
            for key in keys:
                name = f"{case}, {key.replace('_', ' ')}"
                yield Check(group, name, alone.figure(key), figures[key], IN_SWMM, alone.units[key])
            yield Check(group, f"{case}, continuity error", 0.0, error, 0.5, "%", absolute=True)


def _run(
    structure: Structure, inflow: tuple[list[float], list[float]], units: str
) -> tuple[dict[str, float], float]:
    """An hour of a model whose one short pipe falls freely into the structure."""
    unit = MODEL_UNITS[units]
    metre = 1 / unit.length
    lines = [
        f"[OPTIONS]\nFLOW_UNITS {units}\nFLOW_ROUTING DYNWAVE\nEND_TIME 01:00:00\nREPORT_STEP 00:01:00",
        f"[JUNCTIONS]\nK {5.2 * metre} {2 * metre}\n[OUTFALLS]\nOUT 0 FREE",
        f"[CONDUITS]\nP K OUT {10 * metre} 0.013 0 {5 * metre}\n[XSECTIONS]\nP CIRCULAR {0.6 * metre} 0 0 0",
        "[INFLOWS]\nK FLOW storm\n[TIMESERIES]",
        *(f"storm {time / HOUR} {flow / unit.flow}" for time, flow in zip(*inflow, strict=True)),
    ]
    with scratch_folder() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", SwmmextWarning)  # of the plant's rating and the assumed sea
        model = folder / "model.inp"
        model.write_text("\n".join(lines) + "\n", encoding="ascii")
        summary = run(model, structures={"s": structure}, out=folder / "results").summary
    return summary["structures"]["s"], summary["continuity_error_pct"]["extended"]
