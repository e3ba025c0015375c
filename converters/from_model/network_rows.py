"""The lines of a model's nodes, links and subcatchments as rows of a description's tables.

Numbers stay in the model's units, with every digit.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from swmmext.errors import InputError
from swmmext.inp.document import InpFile, Row, fold

from ..description import keywords as words
from ..description.columns import TABLES
from ..description.keywords import SHAPE_COLUMNS, SIZE_CODED, WEIR_SHAPES, Keywords
from ..to_model.catchments import INFILTRATION_COLUMNS, SURFACE_COLUMNS, family

TableRow = dict[str, Any]
_SPECS = {table: {spec.name: spec for spec in specs} for table, specs in TABLES.items()}
_CHAMBER = ("depth", "initial_depth", "surcharge_depth", "ponded_area")


def keyword_at(row: Row, index: int, choices: Keywords) -> str:
    keyword = choices.in_token(row.text(index))
    if keyword is None:
        cause = f"SWMM does not know the keyword '{row.text(index)}' here"
        raise InputError(cause, row.place, f"Use one of {', '.join(choices.words)}.")
    return keyword


def take(table: str, row: Row, start: int, columns: Sequence[str]) -> TableRow:
    """Tokens from `start` on, under `columns`. Absent tokens, "*" and unnamed columns are skipped."""
    record: TableRow = {}
    for index, (column, token) in enumerate(zip(columns, row.tokens[start:], strict=False), start):
        if column and token not in ("*", ""):
            spec = _SPECS[table][column]
            if isinstance(spec.kind, Keywords):
                record[column] = spec.kind.words[keyword_at(row, index, spec.kind)]
            else:
                record[column] = row.number(index) if spec.numeric else token
    return record


def _without_zeros(record: TableRow, *columns: str) -> TableRow:
    return {key: value for key, value in record.items() if value != 0 or key not in columns}


class NetworkReader:
    """Reads objects, and remembers which lines it has converted."""

    def __init__(self, inp: InpFile) -> None:
        self.inp = inp
        self.converted_lines: set[int] = set()
        self._by_name: dict[str, dict[str, list[Row]]] = {}

    def objects(self, section: str) -> Iterator[tuple[Row, TableRow]]:
        for row in self.inp.rows(section):
            self.converted_lines.add(row.line)
            yield row, {"name": row.name}

    def detail(self, section: str, owner: Row) -> Row | None:
        """An object's line in another section. As in SWMM, the last one counts."""
        if section not in self._by_name:
            self._by_name[section] = {}
            for row in self.inp.rows(section):
                self._by_name[section].setdefault(row.keyword(0), []).append(row)
        rows = self._by_name[section].get(fold(owner.name), [])
        self.converted_lines.update(row.line for row in rows)
        return rows[-1] if rows else None

    def required(self, section: str, owner: Row) -> Row:
        if row := self.detail(section, owner):
            return row
        raise InputError(f"'{owner.name}' has no line in [{section}]", owner.place, "Add it.")

    def note(self, row: Row) -> TableRow:
        """The comment lines above an object, which is where EPA SWMM keeps its description."""
        lines, above = self.inp.lines, row.line - 1
        while above and lines[above - 1].lstrip()[:1] == ";" and lines[above - 1].lstrip()[:2] != ";;":
            above -= 1
        comments = [line.partition(";")[2].strip() for line in lines[above : row.line]]
        note = "\n".join(filter(None, comments))
        return {"note": note} if note else {}

    def nodes(self) -> list[TableRow]:
        found = []
        for section, word in words.NODE_TYPES.words.items():
            for row, record in self.objects(section):
                record |= {"type": word, "invert": row.number(1)}
                if section == "JUNCTIONS":
                    record |= take("nodes", row, 2, _CHAMBER)
                else:
                    record |= {"OUTFALLS": _outfall, "DIVIDERS": _divider, "STORAGE": _storage}[section](row)
                found.append((row.line, record | self.note(row)))
        return [record for _, record in sorted(found, key=lambda pair: pair[0])]

    def links(self, table: str, section: str) -> list[TableRow]:
        reader = getattr(self, f"_{table.removesuffix('s')}")
        return [
            record | {"from": row.text(1), "to": row.text(2)} | reader(row) | self.note(row)
            for row, record in self.objects(section)
        ]

    def _heights(
        self, table: str, row: Row, index: int, levels: Sequence[str], offsets: Sequence[str]
    ) -> TableRow:
        if self.inp.offsets_are_elevations:
            return take(table, row, index, levels)
        return _without_zeros(take(table, row, index, offsets), *offsets)

    def _pipe(self, row: Row) -> TableRow:
        section = self.required("XSECTIONS", row)
        shape = keyword_at(section, 1, words.SECTION_SHAPES)
        record: TableRow = {"length": row.number(3), "shape": words.SECTION_SHAPES.words[shape]}
        columns = SHAPE_COLUMNS[shape]
        if shape in ("IRREGULAR", "STREET"):
            record["profile"] = section.text(2)
        else:
            if shape in SIZE_CODED and (section.number(3, 0) == 0 or section.number(4, 0) > 0):
                columns = ()
            geoms = [f"geom{i}" for i in range(len(columns) + 1, 5)]
            slots = ("height", "profile", "", "") if shape == "CUSTOM" else (*columns, *geoms)
            record |= _without_zeros(
                take("pipes", section, 2, (*slots, "barrels", "culvert")), *geoms, "culvert"
            )
        if row.number(4) or "profile" not in record:  # a transect brings its own n
            record["roughness"] = row.number(4)
        record |= self._heights("pipes", row, 5, ("from_invert", "to_invert"), ("from_offset", "to_offset"))
        record |= _without_zeros(
            take("pipes", row, 7, ("initial_flow", "max_flow")), "initial_flow", "max_flow"
        )
        if losses := self.detail("LOSSES", row):
            record |= take(
                "pipes", losses, 1, ("entry_loss", "exit_loss", "average_loss", "flap_gate", "seepage")
            )
        return record

    def _pump(self, row: Row) -> TableRow:
        return {"curve": row.text(3, "*")} | take("pumps", row, 4, ("status", "on_depth", "off_depth"))

    def _orifice(self, row: Row) -> TableRow:
        section = self.required("XSECTIONS", row)
        shape = keyword_at(section, 1, words.ORIFICE_SHAPES)
        return (
            take("orifices", row, 3, ("type", "", "coefficient", "flap_gate", "opening_time"))
            | take("orifices", section, 1, ("shape", *SHAPE_COLUMNS[shape]))
            | self._heights("orifices", row, 4, ["crest"], ["offset"])
        )

    def _weir(self, row: Row) -> TableRow:
        kind = keyword_at(row, 3, words.WEIR_TYPES)
        road = ("road_width", "road_surface") if kind == "ROADWAY" else ("", "")
        columns = ("type", "", "coefficient", "flap_gate", "contractions", "end_coefficient", "can_surcharge")
        sizes = SHAPE_COLUMNS[WEIR_SHAPES.get(kind, "RECT_OPEN")]
        record = take("weirs", row, 3, (*columns, *road, "curve"))
        record.setdefault("end_coefficient", 0.0)
        record |= take("weirs", self.required("XSECTIONS", row), 2, sizes)
        return record | self._heights("weirs", row, 4, ["crest"], ["offset"])

    def _outlet(self, row: Row) -> TableRow:
        form, _, basis = row.keyword(4).partition("/")
        rating = ("curve",) if form.startswith("TABULAR") else ("coefficient", "exponent")
        record = {"basis": "head" if basis == "HEAD" else "depth"} | take(
            "outlets", row, 5, (*rating, "flap_gate")
        )
        return record | self._heights("outlets", row, 3, ["crest"], ["offset"])

    def subcatchments(self) -> list[TableRow]:
        usual = words.INFILTRATION.in_token(self.inp.option("INFILTRATION", "HORTON")) or "HORTON"
        columns = ("rain", "outlet", "area", "imperviousness", "width", "slope", "curb_length", "snow_pack")
        found = []
        for row, record in self.objects("SUBCATCHMENTS"):
            record |= take("subcatchments", row, 1, columns)
            record |= take("subcatchments", self.required("SUBAREAS", row), 1, SURFACE_COLUMNS)
            if soil := self.detail("INFILTRATION", row):
                own = words.INFILTRATION.in_token(soil.tokens[-1])
                soil = soil._replace(tokens=soil.tokens[: -1 if own else None])
                record["infiltration"] = words.INFILTRATION.words[own or usual]
                record |= take("subcatchments", soil, 1, INFILTRATION_COLUMNS[family(own or usual)])
            else:
                record |= {"infiltration": "horton", "max_rate": 0.0, "min_rate": 0.0}
            found.append(record | self.note(row))
        return found


def _outfall(row: Row) -> TableRow:
    kind = keyword_at(row, 2, words.BOUNDARIES)
    data = {"FIXED": ["stage"], "TIDAL": ["tide"], "TIMESERIES": ["stage_series"]}.get(kind, [])
    return take("nodes", row, 2, ("boundary", *data, "flap_gate", "route_to"))


def _divider(row: Row) -> TableRow:
    kind = keyword_at(row, 3, words.DIVIDERS)
    return take("nodes", row, 2, ("diverted_link", "divider", *words.DIVIDER_COLUMNS[kind], *_CHAMBER))


def _storage(row: Row) -> TableRow:
    shape = keyword_at(row, 4, words.STORAGE_SHAPES)
    data = words.STORAGE_COLUMNS[shape]
    columns = ("depth", "initial_depth", "storage_shape", *data, "surcharge_depth", "evaporation")
    alone = len(row.tokens) == len(columns) + 3  # one number for seepage is the conductivity
    seepage = ("conductivity",) if alone else ("suction", "conductivity", "deficit")
    record = take("nodes", row, 2, (*columns, *seepage))
    return _without_zeros(record, "geom1", "geom2") if shape == "FUNCTIONAL" else record
