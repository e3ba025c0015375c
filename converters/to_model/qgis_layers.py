"""The layers of the QGIS plug-in generate_swmm_inp, whose numbers are in the model's units."""

from collections.abc import Mapping

from swmmext.messages import notify
from swmmext.tables import Cells, Source
from swmmext.tables.cells import text_of

from ..description.columns import TABLES, unit_label
from .draft import Draft
from .entry import Entry


def _pairs(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


_CHAMBER = "name=Name invert=Elevation depth=MaxDepth initial_depth=InitDepth surcharge_depth=SurDepth"
_LINK = "name=Name from=FromNode to=ToNode"
# By a table, a type of node and the fields that tell the layer: our column for each field.
_LAYERS = {
    ("nodes", "DIVIDERS", "DivertLink CutoffFlow"): f"""{_CHAMBER} ponded_area=Aponded divider=Type
        diverted_link=DivertLink cutoff=CutoffFlow curve=Curve geom1=WeirMaxDep geom2=WeirCoeff""",
    ("nodes", "STORAGE", "Fevap Ksat IMD"): f"""{_CHAMBER} storage_shape=Type curve=Curve geom1=Coeff
        geom2=Exponent geom3=SideSlope area=Constant evaporation=Fevap suction=Psi conductivity=Ksat
        deficit=IMD""",
    ("nodes", "OUTFALLS", "FixedStage Curve_TS"): """name=Name invert=Elevation boundary=Type stage=FixedStage
        tide=Curve_TS flap_gate=FlapGate route_to=RouteTo""",
    (
        "nodes",
        "JUNCTIONS",
        "Elevation MaxDepth InitDepth SurDepth Aponded",
    ): f"{_CHAMBER} ponded_area=Aponded",
    ("pipes", None, "Shp_Trnsct Kentry"): f"""{_LINK} length=Length roughness=Roughness from_offset=InOffset
        to_offset=OutOffset initial_flow=InitFlow max_flow=MaxFlow shape=XsectShape profile=Shp_Trnsct
        entry_loss=Kentry exit_loss=Kexit average_loss=Kavg seepage=Seepage""",
    (
        "pumps",
        None,
        "PumpCurve Startup Shutoff",
    ): f"{_LINK} curve=PumpCurve on_depth=Startup off_depth=Shutoff",
    ("orifices", None, "Qcoeff CloseTime"): f"""{_LINK} offset=InOffset coefficient=Qcoeff shape=XsectShape
        opening_time=CloseTime height=Height width=Width""",
    ("weirs", None, "CrestHeigh EndContrac"): f"""{_LINK} offset=CrestHeigh coefficient=Qcoeff height=Height
        width=Length contractions=EndContrac end_coefficient=EndCoeff can_surcharge=Surcharge
        road_width=RoadWidth road_surface=RoadSurf curve=CoeffCurve""",
    ("outlets", None, "RateCurve Qexpon"): f"""{_LINK} offset=InOffset basis=RateCurve coefficient=Qcoeff
        exponent=Qexpon curve=CurveName""",
    (
        "subcatchments",
        None,
        "S_Imperv InfMethod",
    ): """rain=RainGage area=Area imperviousness=Imperv width=Width
        slope=Slope curb_length=CurbLen storage_imperv=S_Imperv storage_perv=S_Perv zero_storage=PctZero
        routed=PctRouted infiltration=InfMethod suction=SuctHead conductivity=Conductiv deficit=InitDef
        max_rate=MaxRate min_rate=MinRate decay_per_hour=Decay drying_time=DryTime max_volume=MaxInf
        curve_number=CurveNum""",
}
_AXES = "geom1=MajorAxis geom2=MinorAxis"
_HORTON = "MaxRate MinRate Decay DryTime MaxInf"
# By a field that holds a row's kind: the fields that the plug-in reads only for some kinds.
_ONLY_FOR = {
    ("nodes", "DIVIDERS"): (
        "Type",
        {"CUTOFF": "CutoffFlow", "TABULAR": "Curve", "WEIR": "cutoff=WeirMinFlo WeirMaxDep WeirCoeff"},
    ),
    ("nodes", "STORAGE"): (
        "Type",
        {"TABULAR": "Curve", "FUNCTIONAL": "Coeff Exponent Constant", "CYLINDRICAL": _AXES}
        | dict.fromkeys(("CONICAL", "PYRAMIDAL"), f"{_AXES} SideSlope")
        | {"PARABOLIC": f"{_AXES} geom3=SurfHeight"},
    ),
    ("nodes", "OUTFALLS"): (
        "Type",
        {"FIXED": "FixedStage", "TIDAL": "Curve_TS", "TIMESERIES": "stage_series=Curve_TS"},
    ),
    ("outlets", None): ("RateCurve", {"FUNCTIONAL": "Qcoeff Qexpon", "TABULAR": "CurveName"}),
    ("subcatchments", None): (
        "InfMethod",
        {
            "HORTON": _HORTON,
            "GREEN_AMPT": "SuctHead Conductiv InitDef",
            "CURVE_NUMBER": "CurveNum Conductiv DryTime",
        },
    ),
}
_LEVELS = {"from_offset": "from_invert", "to_offset": "to_invert", "offset": "crest"}


def layer_of(table: str, cells: Cells) -> tuple[str, str | None, str] | None:
    fields = set(cells.rows[0]) if cells.keyed else set()
    return next((key for key in _LAYERS if key[0] == table and set(key[2].split()) <= fields), None)


def with_known_fields(draft: Draft, table: str, cells: Cells, source: Source, entry: Entry) -> Source:
    """The source with the plug-in's columns and units, if it is such a layer. The user's own come first."""
    fields, layer = [text_of(cell) for cell in cells.rows[0]], layer_of(table, cells)
    if layer is None:
        return source
    columns = {name: field for name, field in _pairs(_LAYERS[layer]).items() if field in fields}
    if draft.option("LINK_OFFSETS").startswith("ELEV"):
        columns = {_LEVELS.get(name, name): field for name, field in columns.items()}
    for row in cells.rows[1:]:
        row[:] = [
            None if cell == "*" and field != "PumpCurve" else cell
            for cell, field in zip(row, fields, strict=True)
        ]
    if layer[:2] in _ONLY_FOR and _ONLY_FOR[layer[:2]][0] in fields:
        _sort_by_kind(draft, cells, columns, *_ONLY_FOR[layer[:2]])
    if table == "outlets":
        for row in cells.rows[1:]:
            row[fields.index("RateCurve")] = (
                text_of(row[fields.index("RateCurve")]).rpartition("/")[2] or None
            )
    columns = {name: field for name, field in columns.items() if field not in source.columns.values()}
    numeric = (spec for spec in TABLES[table] if spec.numeric and spec.kind != "number")
    units = {spec.name: unit_label(str(spec.kind), draft.units) for spec in numeric if spec.name in columns}
    units = {name: unit for name, unit in units.items() if name not in (*source.columns, *source.units)}
    entry.node_type, entry.guessed_units = layer[1] or entry.node_type, set(units)
    notify(
        f"The layers of generate_swmm_inp are read as those of a model in {draft.units.name} with "
        f"LINK_OFFSETS {draft.option('LINK_OFFSETS', 'DEPTH')}. If that is wrong, set `flow_units` or "
        "`options`."
    )
    return source.model_copy(update={"columns": columns | source.columns, "units": units | source.units})


def _sort_by_kind(
    draft: Draft, cells: Cells, columns: dict[str, str], field: str, kinds: Mapping[str, str]
) -> None:
    """Empty the cells that a row's kind does not read, and move those that it reads into another column."""
    fields, ours = [text_of(cell) for cell in cells.rows[0]], {field: name for name, field in columns.items()}
    read = {
        kind: {word.rpartition("=")[2]: word.rpartition("=")[0] for word in text.split()}
        for kind, text in kinds.items()
    }
    optional = [name for name in fields if any(name in own for own in read.values())]
    for name in {name for own in read.values() for name in own.values() if name} - set(columns):
        columns[name] = name
        fields.append(name)
        for index, row in enumerate(cells.rows):
            row.append(None if index else name)
    for index, row in enumerate(cells.rows[1:], 1):
        kind = text_of(row[fields.index(field)]).upper()
        own = next((own for word, own in read.items() if word in kind), {})
        taken = {name: row[fields.index(name)] for name in optional} if kind else {}
        for name in taken:
            row[fields.index(name)] = None
        for name, cell in taken.items():
            if name in own:
                row[fields.index(columns[own[name] or ours[name]])] = cell
            elif cell:
                draft.ignore_at(
                    cells.label, f"{cells.place(index)}, column {name!r}", name, f"the {field} is {kind}"
                )
    for name in set(optional) - set(columns.values()):  # emptied above, and so not "unused"
        if all(row[fields.index(name)] is None for row in cells.rows[1:]):
            cells.rows[0][fields.index(name)] = None
