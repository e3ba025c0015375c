"""Reading results with swmm-api, which shares no code with swmmext's own reader."""

import numpy as np
from swmm_api import SwmmOutput


def series(out, kind, variable):
    """[period, object] in the model's units."""
    with SwmmOutput(str(out)) as output:
        frame = output.to_frame()
        return np.column_stack([frame[kind, name, variable] for name in output.labels[kind]]).astype(float)


def depth_error_pct(out, reference):
    found, expected = (series(path, "node", "depth") for path in (out, reference))
    return 100 * np.abs(found - expected).sum() / expected.sum()


def edited(model, name, *replacements):
    """A copy beside the model, with each (old, new) text replaced."""
    text = model.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    copy = model.with_name(name)
    copy.write_bytes(text.encode("utf-8"))
    return copy


def snapshot(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def manning(n):
    """Manning's formula as a user's function, which goes through the tables and the coupling."""
    return lambda radius, velocity: (n * velocity) ** 2 / radius ** (4 / 3)
