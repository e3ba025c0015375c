"""Subcatchments, with their surfaces and infiltration."""

import math

from swmm_api.input_file import sections as swmm

from ..description.keywords import INFILTRATION
from .draft import Draft, Item

# The columns of each infiltration model, in SWMM's order. The first that is given tells the model.
INFILTRATION_COLUMNS = {
    "CURVE_NUMBER": ("curve_number", "conductivity", "drying_time"),
    "GREEN_AMPT": ("suction", "conductivity", "deficit"),
    "HORTON": ("max_rate", "min_rate", "decay_per_hour", "drying_time", "max_volume"),
}
SURFACE_COLUMNS = (
    "n_imperv",
    "n_perv",
    "storage_imperv",
    "storage_perv",
    "zero_storage",
    "route_to",
    "routed",
)
_CLASSES = {
    "CURVE_NUMBER": swmm.InfiltrationCurveNumber,
    "GREEN_AMPT": swmm.InfiltrationGreenAmpt,
    "HORTON": swmm.InfiltrationHorton,
}


def family(method: str) -> str:
    return method.removeprefix("MODIFIED_")


def choose_infiltration(draft: Draft, catchment: Item) -> None:
    """Runs before defaults are filled in, while the given cells can still be told from them."""
    usual = draft.option("INFILTRATION", "HORTON")
    shown = [name for name, columns in INFILTRATION_COLUMNS.items() if catchment[columns[0]] is not None]
    implied = usual if not shown or family(usual) in shown else shown[0]
    method = catchment.setdefault("infiltration", implied)
    others = {c for columns in INFILTRATION_COLUMNS.values() for c in columns} - {"drying_time"}
    foreign = sorted(others - set(INFILTRATION_COLUMNS[family(method)]))
    draft.refuse(catchment, foreign, f"{INFILTRATION.words[method]} infiltration")
    if family(method) == "GREEN_AMPT":
        draft.ignore(catchment, ["drying_time"], "Green-Ampt infiltration has no drying time")


def write_catchment(draft: Draft, catchment: Item) -> None:
    name, method = catchment["name"], catchment["infiltration"]
    gauges = [spelling for spelling, _ in draft.names["rain"].values()]
    if catchment["rain"] is None and len(gauges) == 1:
        catchment["rain"] = gauges[0]
    if "rain" not in draft.unreadable:
        draft.need(catchment, "rain", why="Name one entry of the description's `rain`.")
    rain, outlet = draft.resolve(catchment, "rain", "rain"), _outlet(draft, catchment)
    snow_pack = draft.resolve(catchment, "snow_pack", "snow pack")
    columns = INFILTRATION_COLUMNS[family(method)]
    if family(method) == "CURVE_NUMBER":
        catchment.setdefault("conductivity", 0)  # SWMM no longer uses it
    if not draft.need(catchment, "area", "imperviousness", *columns):
        return
    if family(method) == "HORTON" and catchment["min_rate"] > catchment["max_rate"]:
        draft.fault(catchment, "min_rate", "min_rate is above max_rate", "Give both.")
    if family(method) == "GREEN_AMPT" and catchment["conductivity"] == 0:
        draft.fault(catchment, "conductivity", "the conductivity is 0", "It must be above zero.")
    if draft.problems.count:
        return
    side = math.sqrt(catchment["area"] * draft.size("land")) / draft.units.length
    catchment.setdefault("width", round(side, 3))
    sizes = [catchment[column] for column in ("area", "imperviousness", "width", "slope", "curb_length")]
    draft.text.add(
        "SUBCATCHMENTS", swmm.SubCatchment(name, rain, outlet, *sizes, snow_pack), catchment["note"]
    )
    draft.text.add("SUBAREAS", swmm.SubArea(name, *(catchment[column] for column in SURFACE_COLUMNS)))
    own = method if method != draft.option("INFILTRATION", "HORTON") else None
    draft.text.add("INFILTRATION", _CLASSES[family(method)](name, *(catchment[c] for c in columns), kind=own))


def _outlet(draft: Draft, catchment: Item) -> str | None:
    name = catchment["outlet"] or ""
    if not draft.knows("subcatchment", name):
        return draft.resolve(catchment, "outlet", "node")
    if draft.knows("node", name):
        cause = f"'{name}' is both a node and a subcatchment, and SWMM cannot tell which is meant"
        draft.fault(catchment, "outlet", cause, "Rename the subcatchment.")
    return draft.resolve(catchment, "outlet", "subcatchment")
