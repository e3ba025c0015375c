"""The series in SWMM's output file, and their units."""

from swmmext.units import MODEL_UNITS

# In the order of the output file, each with its SI unit or its kind.
SERIES = {
    "subcatchment": {
        "rainfall": "intensity",
        "snow_depth": "snow",
        "evaporation": "evaporation",
        "infiltration": "intensity",
        "runoff": "m3/s",
        "groundwater_flow": "m3/s",
        "groundwater_level": "m",
        "soil_moisture": "",
    },
    "node": {
        "depth": "m",
        "head": "m",
        "volume": "m3",
        "lateral_inflow": "m3/s",
        "inflow": "m3/s",
        "flooding": "m3/s",
    },
    "link": {"flow": "m3/s", "depth": "m", "velocity": "m/s", "volume": "m3", "capacity": ""},
    "system": {
        "air_temperature": "temperature",
        "rainfall": "intensity",
        "snow_depth": "snow",
        "infiltration": "intensity",
        "runoff": "m3/s",
        "dry_weather_inflow": "m3/s",
        "groundwater_inflow": "m3/s",
        "rdii_inflow": "m3/s",
        "direct_inflow": "m3/s",
        "lateral_inflow": "m3/s",
        "flooding": "m3/s",
        "outflow": "m3/s",
        "volume": "m3",
        "evaporation": "evaporation",
        "potential_evaporation": "evaporation",
    },
}


def series_unit(quantity: str, flow_units: str) -> str:
    """The unit of a series in a model with these flow units; empty for a pure number."""
    units = MODEL_UNITS[flow_units]
    rain = "mm" if units.metric else "in"
    others = {
        "intensity": f"{rain}/h",
        "snow": rain,
        "evaporation": f"{rain}/d",
        "temperature": "°C" if units.metric else "°F",
    }
    return others.get(quantity) or units.shown(quantity)[0]
