"""The arrays that Python fills and the compiled loop reads.

numba bakes these constants into its cache, which it renews only when kernel.py changes.
"""

import numpy as np

# Codes of the public API, from swmm5.h and toolkit_enums.h.
NODE_DEPTH, LINK_FLOW, LINK_DEPTH = 303, 410, 411
FLOW_LIMIT, AVERAGE_LOSS, FROUDE = 3, 6, 7

WATCH, EXACT, PORTABLE = 0, 1, 2  # what the loop does with an n
PAUSED, ENDED, FAILED = 0, 1, 2

# Numbers in a knot. Each begins with its position and one over the distance to the next.
DEPTH_KNOT = 4  # then area and radius
SPEED_KNOT = 2
RATING_KNOT = 3  # then n


def _fields(**names_by_type: str) -> list[tuple[str, str]]:
    return [(name, kind) for kind, names in names_by_type.items() for name in names.split()]


CONTROL = np.dtype(
    _fields(
        i8="step get_value get_result set_parameter scratch mode countdown sample_every sampled",
        f8="metres flows elapsed sampled_at",
    ),
    align=True,
)

# One for each conduit that has a law.
SLOT = np.dtype(
    [
        *_fields(
            i4="link node first_depth last_depth first_speed last_speed row layer",
            i8="table",
            f8="offset per_barrel blend file_n full_n fixed_n factor depth flow law_n volume volume_n",
        ),
        ("depth_at", "i4", 2),
        ("speed_at", "i4", 2),
        ("addresses", "i8", 4),
        ("originals", "f8", 4),
    ],
    align=True,
)

# Beside each slot under kinematic wave and steady flow, where n follows from the flow alone.
RATING = np.dtype(_fields(i8="first last at inflow", f8="dry_n"), align=True)

# Beside each slot under the portable coupling. Node and offset are the downstream ones.
LOSS = np.dtype(
    _fields(i4="node by_slope by_froude", f8="offset fall length root_slope loss limit"),
    align=True,
)
