"""Positions: where nodes are, which nodes a drawn line joins, and how long it is in metres."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from swmmext.errors import InputError, require
from swmmext.tables import Table
from swmmext.units import factor

from ..description.columns import LINK_TABLES
from .draft import Draft, Item
from .ends import make_nodes

Point = tuple[float, float]
_WGS84 = "EPSG:4326"
_EARTH_RADIUS = 6_371_000.0
_TRUE_SCALE = 0.005  # a projection that distorts more, such as Web Mercator, is measured on the ellipsoid


def parse_crs(text: str, place: object) -> Any:
    pyproj = require("pyproj", "gis")
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        raise InputError(f"'{text[:60]}' is not a known map CRS", place, "Give it like EPSG:32635.")
    return crs


class Ruler:
    """Measures map coordinates in metres."""

    def __init__(self, crs: Any, metres: float | None = None) -> None:
        self.crs, self.stated = crs, metres is not None
        self.degrees = crs is not None and crs.is_geographic
        self.metres = (metres or 1.0) if crs is None else crs.axis_info[0].unit_conversion_factor
        self._to_degrees: Any = None

    def calibrate(self, point: Point) -> None:
        """Find out whether the projection keeps distances near `point`."""
        if self.crs is not None and self.crs.is_projected:
            import pyproj

            self._to_degrees = pyproj.Transformer.from_crs(self.crs, self.crs.geodetic_crs, always_xy=True)
            x, y = point
            scales = [self.length([point, end]) / (100 * self.metres) for end in ((x + 100, y), (x, y + 100))]
            if not any(abs(scale - 1) > _TRUE_SCALE for scale in scales):
                self._to_degrees = None

    @cached_property
    def _ellipsoid(self) -> Any:
        return self.crs.get_geod()

    def _on_globe(self, points: Sequence[Point]) -> tuple[Any, Any] | None:
        if not (self.degrees or self._to_degrees):
            return None
        xs, ys = zip(*points, strict=True)
        return self._to_degrees.transform(xs, ys) if self._to_degrees else (xs, ys)

    def length(self, points: Sequence[Point]) -> float:
        if globe := self._on_globe(points):
            return float(self._ellipsoid.line_length(*globe))
        return sum(itertools.starmap(math.dist, itertools.pairwise(points))) * self.metres

    def area(self, polygon: Any) -> float:
        def ring_area(ring: Any) -> float:
            return abs(self._ellipsoid.polygon_area_perimeter(*(self._on_globe(ring.coords) or ()))[0])

        if not (self.degrees or self._to_degrees):
            return float(polygon.area * self.metres**2)
        parts = getattr(polygon, "geoms", [polygon])
        return sum(ring_area(part.exterior) - sum(map(ring_area, part.interiors)) for part in parts)

    def in_space(self, points: Sequence[Point]) -> Any:
        """Points between which short straight distances are metres."""
        globe = self._on_globe(points)
        if globe is None:
            return np.array(points) * self.metres
        lon, lat = np.radians(globe)
        return _EARTH_RADIUS * np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )


def locate(draft: Draft) -> Ruler:
    """Give nodes a `point`, links their ends and `bends`, and subcatchments an `outline`."""
    nodes = draft.items["nodes"]
    drawn: dict[Table, list[Item]] = defaultdict(list)
    for item in (item for items in draft.items.values() for item in items if item.table.geometry):
        drawn[item.table].append(item)
    by_degrees = any(node["longitude"] is not None and node["x"] is None for node in nodes)
    named = [draft.settings.crs, *(table.crs for table in drawn), _WGS84 if by_degrees else None]
    text = next(filter(None, named), None)
    ruler = Ruler(text and parse_crs(text, draft.description.place("crs")), _map_unit(draft))
    for table, items in drawn.items():
        shapes = _in_crs(draft, table, ruler.crs)
        for item in items:
            shape = shapes[item.row]
            item["drawn"] = None if shape is None or shape.is_empty else shape
    for node in nodes:
        _place_node(draft, node, ruler)
    links = [link for name in LINK_TABLES for link in draft.items[name]]
    _read_lines(draft, [link for link in links if link["drawn"] is not None])
    points = [*(node["point"] for node in nodes), *(link["line"][0] for link in links if link["line"])]
    if point := next(filter(None, points), None):
        ruler.calibrate(point)
    if not ({"nodes", "junctions"} & {*draft.description.data} or draft.names["node"] or draft.unreadable):
        nodes += make_nodes(draft, links, ruler.in_space)
    loose = [(link, end) for link in links for end in ("from", "to") if link["line"] and not link[end]]
    if loose and (placed := [node for node in nodes if node["point"]]):
        _snap(draft, loose, placed, ruler)
    for catchment in draft.items["subcatchments"]:
        if not point and catchment["drawn"] is not None:
            ruler.calibrate(point := catchment["drawn"].bounds[:2])
        _outline(draft, catchment, ruler)
    return ruler


def _map_unit(draft: Draft) -> float | None:
    units = {
        node.table.unit(node.row, axis) for node in draft.items["nodes"] for axis in "xy" if axis in node
    }
    sizes = {factor(unit, "length") if unit else 1.0 for unit in units}
    if len(sizes) > 1:
        cause = "x and y are not all in one unit"
        raise InputError(cause, draft.items["nodes"][0].table.label, "Name the same unit in both headers.")
    return sizes.pop() if any(units) else None


def _in_crs(draft: Draft, table: Table, crs: Any) -> list[Any]:
    import geopandas

    shapes = geopandas.GeoSeries(table.geometry, crs=table.crs or crs)
    west, south, east, north = shapes.total_bounds
    if shapes.crs and shapes.crs.is_geographic and (max(-west, east) > 360 or max(-south, north) > 90):
        # GeoJSON counts as degrees even when it was saved in a projection.
        if crs.is_geographic:
            cause = "the layer's CRS is in degrees, but its coordinates are not"
            raise InputError(
                cause, table.label, "Give its real CRS in the description, like `crs: EPSG:32635`."
            )
        shapes = shapes.set_crs(crs, allow_override=True)
    if crs is not None and shapes.crs != crs:
        try:
            shapes = shapes.to_crs(crs)
        except RuntimeError as error:
            raise InputError(
                f"cannot convert the layer to {crs.name}", table.label, "Reproject it."
            ) from error
    import shapely

    if not np.isfinite(shapely.get_coordinates(shapes.values)).all():
        raise InputError(
            "some coordinates are not finite numbers", table.label, "Check the layer and its CRS."
        )
    return list(shapes.force_2d())


def _place_node(draft: Draft, node: Item, ruler: Ruler) -> None:
    shape = node["drawn"]
    if shape is not None:
        parts = getattr(shape, "geoms", [shape])
        if len(parts) == 1 and parts[0].geom_type == "Point":
            node["point"] = (parts[0].x, parts[0].y)
            for pair in (("x", "y"), ("longitude", "latitude")):
                if None in (own := [node[axis] for axis in pair]) or not np.allclose(
                    own, node["point"], 1e-6
                ):
                    draft.ignore(node, pair, "the layer's point is")
        else:
            draft.fault(node, None, f"a node must be one point, not a {shape.geom_type}")
    elif node["x"] is not None or node["y"] is not None:
        if draft.need(node, "x", "y"):
            node["point"] = (node["x"], node["y"])
            draft.ignore(node, ("longitude", "latitude"), "x and y are")
            if ruler.degrees and (abs(node["x"]) > 360 or abs(node["y"]) > 90):
                draft.fault(node, "x", "the CRS is in degrees, and this is not", "Correct `crs`.")
                del node["point"]
    elif (node["longitude"] is not None or node["latitude"] is not None) and draft.need(
        node, "longitude", "latitude"
    ):
        if ruler.degrees:
            node["point"] = (node["longitude"], node["latitude"])
        else:
            draft.fault(node, "longitude", "the map is not in degrees", "Give x and y, or remove `crs`.")


def _read_lines(draft: Draft, links: list[Item]) -> None:
    if not links:
        return
    import shapely

    for link in links:
        line = link["drawn"]
        line = shapely.line_merge(line, directed=True) if line.geom_type == "MultiLineString" else line
        if line.geom_type == "LineString":
            link["line"] = list(line.coords)
        else:
            fix = (
                "Join its parts, or split it into single parts."
                if line.geom_type == "MultiLineString"
                else None
            )
            draft.fault(link, None, f"a link must be one unbroken line, not a {line.geom_type}", fix)


def _snap(draft: Draft, loose: list[tuple[Item, str]], nodes: list[Item], ruler: Ruler) -> None:
    from scipy.spatial import KDTree

    tolerance = draft.settings.snap
    tips = [link["line"][0 if end == "from" else -1] for link, end in loose]
    tree = KDTree(ruler.in_space([node["point"] for node in nodes]))
    distances, found = tree.query(ruler.in_space(tips), k=2)
    for (link, end), (near, next_near), (first, second) in zip(loose, distances, found, strict=True):
        tip = "start" if end == "from" else "end"
        if near > tolerance:
            cause = f"the line's {tip} is {near:.3g} m from the nearest node, '{nodes[first]['name']}'"
            draft.fault(
                link, end, cause, f"Move it, name the node, or increase `snap` above {tolerance:g} m."
            )
        elif next_near <= min(tolerance, 2 * near + 0.001):
            cause = (
                f"the line's {tip} is about as near to '{nodes[first]['name']}' as to "
                f"'{nodes[second]['name']}'"
            )
            draft.fault(link, end, cause, f"Name the node in a column '{end}'.")
        else:
            link[end] = nodes[first]["name"]


def _outline(draft: Draft, catchment: Item, ruler: Ruler) -> None:
    shape = catchment["drawn"]
    if shape is None:
        return
    if shape.geom_type not in ("Polygon", "MultiPolygon"):
        draft.fault(catchment, None, f"a subcatchment must be a polygon, not a {shape.geom_type}")
        return
    largest = max(getattr(shape, "geoms", [shape]), key=lambda part: part.area)
    catchment["outline"] = list(largest.exterior.coords)[:-1]
    catchment.setdefault("area", round(ruler.area(shape), 2) / draft.size("land"))


def trace(draft: Draft) -> None:
    """Once names are known: each link's `bends` in the order of its ends, and listed outlines."""
    for table, column, kind, key in (
        ("vertices", "link", "link", "bends"),
        ("outlines", "subcatchment", "subcatchment", "outline"),
    ):
        for point in draft.items[table]:
            owner = draft.find(kind, point[column])
            if owner is None:
                draft.warn(table, f"{point.place(column)}: there is no {kind} '{point[column]}'; left out.")
            elif owner["drawn"] is not None:
                draft.ignore(point, [column], "its layer gives its shape")
            elif draft.need(point, "x", "y"):
                owner.setdefault(key, []).append((point["x"], point["y"]))
    for link in (link for name in LINK_TABLES for link in draft.items[name] if link["line"]):
        start = draft.find("node", link["from"])
        line, origin = link["line"], start["point"] if start else None
        backwards = origin and math.dist(line[-1], origin) < math.dist(line[0], origin)
        link["bends"] = line[-2:0:-1] if backwards else line[1:-1]
