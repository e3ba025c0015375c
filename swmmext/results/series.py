"""What SWMM reports, and in which units."""

from swmmext.units import HOUR, MODEL_UNITS, ModelUnits

# In the order of the output file, each with its quantity.
SERIES = {
    "subcatchment": {
        "rainfall": "intensity",
        "snow_depth": "snow",
        "evaporation": "evaporation",
        "infiltration": "intensity",
        "runoff": "flow",
        "groundwater_flow": "flow",
        "groundwater_level": "length",
        "soil_moisture": "",
    },
    "node": {
        "depth": "length",
        "head": "length",
        "volume": "volume",
        "lateral_inflow": "flow",
        "inflow": "flow",
        "flooding": "flow",
    },
    "link": {"flow": "flow", "depth": "length", "velocity": "velocity", "volume": "volume", "capacity": ""},
    "system": {
        "air_temperature": "temperature",
        "rainfall": "intensity",
        "snow_depth": "snow",
        "infiltration": "intensity",
        "runoff": "flow",
        "dry_weather_inflow": "flow",
        "groundwater_inflow": "flow",
        "rdii_inflow": "flow",
        "direct_inflow": "flow",
        "lateral_inflow": "flow",
        "flooding": "flow",
        "outflow": "flow",
        "volume": "volume",
        "evaporation": "evaporation",
        "potential_evaporation": "evaporation",
    },
}
_QUANTITY_OF_SI = {"m": "length", "m2": "area", "m3": "volume", "m3/s": "flow", "m/s": "velocity"}


def unit_label(quantity: str, flow_units: str) -> str:
    """A quantity's unit in a model with these flow units; empty for a pure number."""
    units = MODEL_UNITS[flow_units]
    rain = "mm" if units.metric else "in"
    labels = {
        "length": units.length_label,
        "area": f"{units.length_label}2",
        "volume": units.volume_label,
        "flow": units.flow_label,
        "velocity": units.velocity_label,
        "hours": "h",
        "minutes": "min",
        "percent": "%",
        "intensity": f"{rain}/h",
        "snow": rain,
        "evaporation": f"{rain}/d",
        "temperature": "°C" if units.metric else "°F",
    }
    return labels.get(quantity, "")


def si_factor(quantity: str, units: ModelUnits) -> float:
    """The SI value of one of the model's units of a table's quantity."""
    factors = {
        "length": units.length,
        "area": units.area,
        "volume": units.volume,
        "flow": units.flow,
        "velocity": units.length,
        "hours": HOUR,
        "minutes": 60.0,
    }
    return factors.get(quantity, 1.0)


def model_unit(si_unit: str, units: ModelUnits) -> tuple[float, str]:
    """The divisor and label that turn a value in an SI unit into the model's unit, if it has one."""
    quantity = _QUANTITY_OF_SI.get(si_unit)
    if quantity is None:
        return 1.0, si_unit
    return si_factor(quantity, units), unit_label(quantity, units.name)


def typeset(label: str) -> str:
    """A unit with raised powers, for a page; files and terminals keep the plain form."""
    return label.replace("2", "²").replace("3", "³")
