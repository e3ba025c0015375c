"""Seeded calibrations with known parameters and persistent errors, to check the bands against."""

import numpy as np
from scipy.signal import lfilter

import swmmext
from support.batch import INFLOW, ROUGHNESS, write_readings, write_study
from support.models import long_pipe, run_native
from swmmext.results import Output

HOURS = 12
WINDOWS = {"calibration": ("00:00", "06:00"), "validation": ("06:00", "12:00")}


def persistent_errors(values, random, memory=0.8, share=0.06):
    """Autoregressive, and a `share` of the value plus half the mean value."""
    shocks = np.sqrt(1 - memory**2) * random.standard_normal(len(values) + 200)
    return share * (values + values.mean() / 2) * lfilter([1], [1, -memory], shocks)[200:]


def showers(folder, name, peaks, n=0.013):
    points = "".join(
        f"wave {2 * at + 0.3} 0 {2 * at + 0.7} {peak} {2 * at + 1.6} 0\n" for at, peak in enumerate(peaks)
    )
    extra = f"\n[INFLOWS]\nJ1 FLOW wave\n[TIMESERIES]\nwave 0 0\n{points}wave {HOURS} 0\n"
    settings = {"reaches": 4, "flow": 0.03, "diameter": 0.8, "step": 20, "report": 120, "hours": HOURS}
    return long_pipe(folder / name, extra=extra, n=n, **settings)


def synthetic_study(folder, seed):
    """Six showers, of which the last three are held out. Returns the study and the true values."""
    random = np.random.default_rng(seed)
    truth, peaks = (
        {"n": random.uniform(0.8, 1.6), "storm": random.uniform(0.7, 1.8)},
        random.uniform(0.04, 0.12, 6),
    )
    showers(folder, "model.inp", peaks)
    output = Output(run_native(showers(folder, "truth.inp", peaks * truth["storm"], 0.013 * truth["n"]))[0])
    observed = []
    for kind, name, variable in (("node", "J2", "depth"), ("link", "C2", "flow")):
        values = output.array(kind, variable, name)[:, 0]
        kept = np.r_[15:100, 115 : len(values)]  # after a warm-up, and with a gap
        noisy = values + persistent_errors(values, random)
        observed.append(
            {
                kind: name,
                "variable": variable,
                "file": write_readings(folder / f"{variable}.csv", output.times[kept], noisy[kept]),
            }
        )
    day = output.times[0].astype("datetime64[D]")
    events = [
        {"name": role, "role": role, "start": f"{day} {start}", "end": f"{day} {end}", "observed": observed}
        for role, (start, end) in WINDOWS.items()
    ]
    sections = {
        "parameters": {"n": ROUGHNESS, "storm": INFLOW},
        "calibration": {"budget": 15, "bands": "90%", "seed": seed},
    }
    return write_study(folder, events=events, **sections), truth


def check(folder, seed, jobs=1):
    """The coverage of the held-out readings, and for each parameter whether its interval holds the truth."""
    study, truth = synthetic_study(folder, seed)
    found = swmmext.calibrate(study, jobs=jobs, progress=False).summary["calibration"]
    inside = {
        name: found["uncertainty"][name]["low_95"] <= value <= found["uncertainty"][name]["high_95"]
        for name, value in truth.items()
    }
    return found["bands"], inside
