"""The arrays that Python fills and the compiled loop reads."""

import numpy as np

# Codes of the public API, from swmm5.h and toolkit_enums.h.
NODE_DEPTH, LINK_FLOW, LINK_DEPTH = 303, 410, 411
FLOW_LIMIT, AVERAGE_LOSS, FROUDE = 3, 6, 7
NODE_INFLOW, NODE_OUTFLOW = 0, 1

# Below these, n is held: laws are not meant for a trickle, and some have no limit at zero.
LEAST_FILL, LEAST_SPEED = 0.02, 0.05
GREATEST_SPEED = 15.24  # m/s: SWMM's own ceiling

PAUSED, FULL, ENDED, FAILED = range(4)  # FULL: an array must be emptied before the next step

# Numbers in a knot. Each begins with its position and one over the distance to the next.
DEPTH_KNOT = 4  # then area and radius
SPEED_KNOT = 2
RATING_KNOT = 3  # then n


def _record(**names_by_type: str) -> np.dtype[np.void]:
    return np.dtype(
        [(name, kind) for kind, names in names_by_type.items() for name in names.split()], align=True
    )


# Of every run. `event` is the present or the next one, and `routed` is whether the last step lay in it.
LOOP = _record(
    i8="step get_value get_node link_quality node_quality free scratch event routed pieces year",
    f8="elapsed duration gap",
)

# Flows are in the model's unit, and volumes in that times seconds. `flow_at` is a link's flow in the engine's
# memory, to be multiplied by `scale`, or else 0.
LINK_METER = _record(i8="flow_at", f8="scale flow volume backflow_volume")
NODE_METER = _record(i4="node is_outlet", f8="inflow backflow inflow_volume backflow_volume peak_inflow")

# A row of numbers for each place whose discharge is reported. It ends with the place's loads.
# PLACE is a link or, counted down from -1, a row of the node meters.
PLACE, THRESHOLD, PEAK, PIECE = range(4)
# A piece of a spill, from PIECE on in that row. It holds no long dry time and no New Year. Its loads follow.
OWNER, START, END, SECONDS, VOLUME, PIECE_PEAK, LOADS = range(7)

# Of a run under a law.
CONTROL = _record(
    i8="get_value get_result set_parameter scratch countdown sample_every sampled",
    f8="metres flows sampled_at",
)

# One for each conduit that has a law. `flow` is per barrel, in the engine's direction.
SLOT = _record(
    i4="link node",
    f8="offset per_barrel height depth upstream_depth flow law_n upstream_n file_n full_n fixed_n factor "
    "volume volume_n",
)

# Beside each slot: where its table is, and its present cell at the mean and at the upstream depth.
AXES = _record(
    i4="first_depth last_depth first_speed last_speed row layers",
    i8="table",
    f8="weight0 weight1 weight2 weight3",
)
CELL = _record(
    i4="depth_at speed_at", f8="depth per_depth area more_area speed per_speed n by_depth by_speed by_both"
)

# Beside each slot under the exact coupling: the engine's numbers at the file's n, and their addresses.
TARGET = _record(
    i8="rough_factor_at beta_at q_max_at q_full_at inflow_at depth_at",
    f8="rough_factor beta q_max q_full written_n",
)

# Beside each slot under kinematic wave and steady flow, where n follows from the flow alone.
RATING = _record(i8="first last at", f8="dry_n")

# Beside each slot under the portable coupling. Node and offset are the downstream ones.
LOSS = _record(i4="node by_slope by_froude", f8="offset fall length root_slope loss limit")
