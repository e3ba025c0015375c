"""Converts a model to a description. Lines that no table or key can hold are kept verbatim."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from swmmext.errors import InputError
from swmmext.inp import clock
from swmmext.inp.document import InpFile, Row, fold
from swmmext.inp.network import LINK_SECTIONS, NODE_SECTIONS
from swmmext.units import DAY, HOUR, ModelUnits

from ..description import keywords as words
from ..description.columns import LINK_TABLES, TABLES, unit_label
from ..description.inp_text import SCHEMATIC_MARK, SECTION_ORDER, crs_of, name_fault
from ..description.settings import OPTION_KEYS, OPTIONS, VERSION
from ..to_model.curves import PATTERN_LENGTHS
from .network_rows import NetworkReader, TableRow, keyword_at, take

_ANY_ORDER = ("TITLE", "OPTIONS", *SECTION_ORDER[SECTION_ORDER.index("TAGS") :])
_OBJECT_SECTIONS = (*NODE_SECTIONS, *LINK_SECTIONS)
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5]?[0-9])(?::([0-5]?[0-9]))?")
_OLD_ROUTINGS = {"NF": "STEADY", "KW": "KINWAVE", "EKW": "KINWAVE", "XKINWAVE": "KINWAVE", "DW": "DYNWAVE"}


@dataclass
class Described:
    units: ModelUnits
    settings: dict[str, Any]
    tables: dict[str, list[TableRow]]
    verbatim: dict[str, list[str]] = field(default_factory=dict)
    map_unit: str = ""
    schematic: bool = False
    warnings: list[str] = field(default_factory=list)

    def columns(self, table: str) -> dict[str, str]:
        """The columns that a table fills, in their usual order, each with its unit or ""."""
        filled = dict.fromkeys((key for record in self.tables[table] for key in record), "")
        units = {}
        for spec in (spec for spec in TABLES.get(table, ()) if spec.name in filled):
            if spec.kind == "map":
                units[spec.name] = self.map_unit if table == "nodes" else ""
            else:
                units[spec.name] = unit_label(str(spec.kind), self.units) if spec.numeric else ""
        return units | {key: "" for key in filled if key not in units}

    def grid(self, table: str) -> dict[str, list[Any]]:
        """A table by column, with units in the headers."""
        return {
            f"{key} ({unit})" if unit else key: [record.get(key) for record in self.tables[table]]
            for key, unit in self.columns(table).items()
        }


def describe(inp: InpFile, crs: str | None = None) -> Described:
    reader = NetworkReader(inp)
    tables = {"nodes": reader.nodes()}
    tables |= {table: reader.links(table, section) for table, section in LINK_TABLES.items()}
    tables["subcatchments"] = reader.subcatchments()
    owners = {
        "NODE": {fold(node["name"]): node for node in tables["nodes"]},
        "LINK": {fold(link["name"]): link for table in LINK_TABLES for link in tables[table]},
        "SUBCATCH": {fold(catchment["name"]): catchment for catchment in tables["subcatchments"]},
    }
    _add_inflows(reader, owners["NODE"])
    _add_tags(reader, owners)
    tables |= _add_map(reader, owners)
    settings: dict[str, Any] = _settings(inp) | {
        "crs": crs or crs_of(inp),
        "rain": _rain(reader),
        "patterns": _patterns(reader),
    }
    tables["series"] = list(_series(reader, _series_kinds(tables["nodes"], settings["rain"])))
    tables["curves"] = list(_curves(reader))
    for table, specs in TABLES.items():
        _drop_plain_defaults(tables[table], {s.name: s.default for s in specs})
    described = Described(
        inp.units, {k: v for k, v in settings.items() if v}, {k: v for k, v in tables.items() if v}
    )
    described.verbatim = _verbatim(reader)
    described.schematic = SCHEMATIC_MARK in inp.text
    named = next((row.keyword(1, "") for row in inp.rows("MAP") if row.keyword(0) == "UNITS"), "")
    usual = {"FEET": "ft", "METERS": "m", "DEGREES": ""}.get(named, inp.units.length_label)
    described.map_unit = "" if settings["crs"] else usual
    for sections in (NODE_SECTIONS, LINK_SECTIONS):
        spans = sorted((rows[0].line, rows[-1].line) for name in sections if (rows := inp.rows(name)))
        if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
            described.warnings.append(
                f"{inp.path} mixes its {', '.join(sections).lower()}. A rebuilt model groups them, "
                "which numbers them differently and can change the last digits of results."
            )
    return described


def _drop_plain_defaults(records: list[TableRow], defaults: dict[str, Any]) -> None:
    """Leave out "none" and "no", which would fill every table with empty words."""
    plain = {key: "no" if value == "NO" else value for key, value in defaults.items() if value in (0, "NO")}
    plain |= {"barrels": 1, "inflow_scale": 1}
    for record in records:
        for key in [key for key, value in record.items() if key in plain and value == plain[key]]:
            del record[key]


def _duration_text(seconds: float) -> str:
    size, unit = next(
        (s, u) for s, u in ((DAY, "d"), (HOUR, "h"), (60, "min"), (1, "s")) if seconds % s == 0 or s == 1
    )
    return f"{seconds / size!r}".removesuffix(".0") + f" {unit}"


def _settings(inp: InpFile) -> dict[str, Any]:
    options = {"WET_STEP": "00:05:00"}  # SWMM's own default, which is not a description's
    for row in (row for row in inp.rows("OPTIONS") if len(row.tokens) > 1):
        key = next((key for key in (*OPTIONS, *OPTION_KEYS) if row.keyword(0).startswith(key)), row.name)
        choices = OPTIONS.get(key)
        options[key] = keyword_at(row, 1, choices) if isinstance(choices, words.Keywords) else row.tokens[1]
    report_start = [options.get(f"REPORT_START_{part}") for part in ("DATE", "TIME")]
    if None in report_start or report_start == [options.get(f"START_{part}") for part in ("DATE", "TIME")]:
        options = {key: value for key, value in options.items() if not key.startswith("REPORT_START")}
    word = inp.option("FLOW_ROUTING", "DYNWAVE")
    routing = words.ROUTINGS.in_token(word) or _OLD_ROUTINGS.get(word, "DYNWAVE")
    title = [inp.lines[number - 1].strip() for span in inp.sections.get("TITLE", ()) for number in span]
    return {
        "version": VERSION,
        "title": "\n".join(line for line in title if line and not line.startswith(";")),
        "start": f"{clock.start_time(inp):%Y-%m-%d %H:%M:%S}",
        "duration": _duration_text(round(clock.duration(inp))),
        "flow_units": inp.units.name,
        "verbatim_units": inp.units.name,
        "routing": words.ROUTINGS.words[routing],
        "routing_step": _duration_text(min(clock.routing_step(inp), clock.duration(inp))),
        "report_step": _duration_text(round(clock.report_step(inp))),
        "options": {key: value for key, value in options.items() if key not in OPTION_KEYS},
        "section_order": _section_order(inp),
    }


def _section_order(inp: InpFile) -> list[str]:
    """The order of the sections that SWMM reads, if it is not the usual one."""
    filled = [name for name in SECTION_ORDER if name not in _ANY_ORDER and inp.rows(name)]
    # Where a heading is repeated, details such as cross-sections must follow every object.
    order = sorted(filled, key=lambda name: inp.rows(name)[0 if name in _OBJECT_SECTIONS else -1].line)
    return order if order != filled else []


def _add_inflows(reader: NetworkReader, nodes: dict[str, TableRow]) -> None:
    for section in ("DWF", "INFLOWS"):
        rows = [
            row
            for row in reader.inp.rows(section)
            if row.keyword(1, "") == "FLOW" and row.keyword(0) in nodes
        ]
        reader.converted_lines.update(row.line for row in rows)
        for key, row in {row.keyword(0): row for row in rows}.items():  # the last one counts
            if section == "DWF":
                patterns = " ".join(filter(None, row.tokens[3:7]))
                nodes[key] |= {"inflow": row.number(2)} | ({"pattern": patterns} if patterns else {})
                continue
            columns = ("inflow_series", "", "", "inflow_scale", "baseline", "baseline_pattern")
            nodes[key] |= {"baseline": 0.0} | take("nodes", row, 2, columns)


def _add_tags(reader: NetworkReader, owners: dict[str, dict[str, TableRow]]) -> None:
    for row in reader.inp.rows("TAGS"):
        owner = owners.get(row.keyword(0), {}).get(row.keyword(1, ""))
        if owner is not None and len(row.tokens) == 3 and not name_fault(row.tokens[2].replace(" ", "_")):
            owner["tag"] = row.tokens[2]
            reader.converted_lines.add(row.line)


def _add_map(reader: NetworkReader, owners: dict[str, dict[str, TableRow]]) -> dict[str, list[TableRow]]:
    tables: dict[str, list[TableRow]] = {"vertices": [], "outlines": []}
    for section, kind in (("COORDINATES", "NODE"), ("VERTICES", "LINK"), ("POLYGONS", "SUBCATCH")):
        for row in reader.inp.rows(section):
            owner = owners[kind].get(row.keyword(0))
            with suppress(InputError):  # SWMM does not read the map, so a faulty line just stays verbatim
                point = {"x": row.number(1), "y": row.number(2)}
                if owner is None:
                    continue
                reader.converted_lines.add(row.line)
                if kind == "NODE":
                    owner |= point
                elif kind == "LINK":
                    tables["vertices"].append({"link": owner["name"]} | point)
                else:
                    tables["outlines"].append({"subcatchment": owner["name"]} | point)
    return tables


def _rain(reader: NetworkReader) -> dict[str, TableRow]:
    rows = reader.inp.rows("RAINGAGES")
    if any(row.text(8, "*") != "*" or name_fault(row.name) for row in rows):
        return {}  # a description has no key for a start date, and the gauges must keep their order
    gauges = {}
    for row, _ in reader.objects("RAINGAGES"):
        seconds, in_file = clock.seconds_at(row, 2, HOUR), row.keyword(4).startswith("FILE")
        gauge: TableRow = {"type": "series", "series": row.text(5)}
        if in_file:
            unit = "mm" if row.keyword(7).startswith("MM") else "in"
            gauge = {"type": "swmm-file", "file": row.text(5), "station": row.text(6), "unit": unit}
        gauge["form"] = words.RAIN_FORMS.words[keyword_at(row, 1, words.RAIN_FORMS)]
        gauge["interval"] = _duration_text(int(seconds if in_file else seconds + 0.5))  # as SWMM rounds them
        gauges[row.name] = gauge | ({"snow_catch": row.number(3)} if row.number(3) != 1 else {})
    return gauges


def _grouped(reader: NetworkReader, section: str) -> Iterator[list[Row]]:
    groups = defaultdict(list)
    for row in reader.inp.rows(section):
        groups[row.keyword(0)].append(row)
    return (rows for rows in groups.values() if not name_fault(rows[0].name))


def _numbers_after_type(rows: list[Row]) -> list[float]:
    return [row.number(i) for row in rows for i in range(2 if row is rows[0] else 1, len(row.tokens))]


def _patterns(reader: NetworkReader) -> dict[str, TableRow]:
    patterns = {}
    for rows in _grouped(reader, "PATTERNS"):
        kind = keyword_at(rows[0], 1, words.PATTERN_TYPES)
        factors = [*_numbers_after_type(rows), *[1.0] * 24][: PATTERN_LENGTHS[kind]]  # SWMM fills up with 1
        patterns[rows[0].name] = {"type": words.PATTERN_TYPES.words[kind], "factors": factors}
        reader.converted_lines.update(row.line for row in rows)
    return patterns


def _curves(reader: NetworkReader) -> Iterator[TableRow]:
    for rows in _grouped(reader, "CURVES"):
        kind, numbers = keyword_at(rows[0], 1, words.CURVE_TYPES), _numbers_after_type(rows)
        if numbers and len(numbers) % 2 == 0:
            reader.converted_lines.update(row.line for row in rows)
            x_unit, y_unit = (unit_label(axis, reader.inp.units) or None for axis in words.CURVE_AXES[kind])
            for x, y in zip(numbers[::2], numbers[1::2], strict=True):
                yield {
                    "name": rows[0].name,
                    "type": kind.lower(),
                    "x": x,
                    "x_unit": x_unit,
                    "y": y,
                    "y_unit": y_unit,
                }


def _series_kinds(nodes: list[TableRow], rain: dict[str, TableRow]) -> dict[str, set[str]]:
    uses = [
        (node.get(key), kind)
        for node in nodes
        for key, kind in (("inflow_series", "flow"), ("stage_series", "length"))
    ]
    uses += [
        (gauge.get("series"), "rate" if gauge["form"] == "intensity" else "rain") for gauge in rain.values()
    ]
    kinds = defaultdict(set)
    for name, kind in uses:
        kinds[fold(name or "")].add(kind)
    return kinds


def _series(reader: NetworkReader, kinds: dict[str, set[str]]) -> Iterator[TableRow]:
    """Series whose unit is known from their use. The others stay verbatim."""
    for rows in _grouped(reader, "TIMESERIES"):
        uses = kinds.get(rows[0].keyword(0), set())
        if len(uses) == 1:
            with suppress(InputError):
                unit = unit_label(min(uses), reader.inp.units)
                points = [
                    {"name": rows[0].name} | point | {"unit": unit} for row in rows for point in _points(row)
                ]
                reader.converted_lines.update(row.line for row in rows)
                yield from points


def _points(row: Row) -> Iterator[TableRow]:
    index = 1
    while index < len(row.tokens):
        date = None
        if re.search(r".[-/].+[-/]", row.tokens[index]):
            date = f"{clock.date_at(row, index):%Y-%m-%d}"
            index += 1
        if match := _CLOCK.fullmatch(row.text(index)):
            time = ":".join([match[1], *(part.zfill(2) for part in match.groups()[1:] if part)])
        elif row.number(index) >= 0:
            time = f"{row.number(index)!r}".removesuffix(".0") + " h"
        else:
            raise InputError("a description cannot have a negative time")
        yield {"date": date, "time": time, "value": row.number(index + 1)}
        index += 2


def _verbatim(reader: NetworkReader) -> dict[str, list[str]]:
    inp = reader.inp
    verbatim: dict[str, list[str]] = {"REPORT": []}  # with none, SWMM saves no object's results
    for section, spans in inp.sections.items():
        rows = inp.rows(section)
        left = [row.line for row in rows if row.line not in reader.converted_lines]
        if left and section not in ("TITLE", "OPTIONS"):
            numbers = left if len(left) < len(rows) else [number for span in spans for number in span]
            lines = (inp.lines[number - 1].expandtabs().rstrip("\x1a").strip() for number in numbers)
            verbatim[section] = [line for line in lines if line]
    return verbatim
