"""The place in a model where one structure is built."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from swmmext.errors import InputError
from swmmext.inp.document import InpFile, Token, fold
from swmmext.structures.additions import Additions, Height, NewLink, SiteNode
from swmmext.structures.record import with_unit

FULL_SLOPE = 1e4  # m2/s: the dQ/dH of an `add_slope` link at a setting of 1


class Site:
    """Adds one structure's nodes and links to a copy of the model.

    Sizes are SI and levels are elevations. Objects have short names, and the model knows them as
    `STRUCTURE.short`. The structure's own node is "at". What `limit_step`, `split` and `keep_free_surface`
    change is also changed in the control run.

    Attributes:
        name: The structure's name.
        node: The node "at", as it was before the structure changed it.
        notices: Notes for the user, to which `build` may add.
        warnings: Warnings for the user, to which `build` may add.
    """

    def __init__(self, draft: Additions, name: str, node: SiteNode) -> None:
        self._draft = draft
        self.name = name
        self.node = replace(node)
        self.nodes: dict[str, SiteNode] = {"at": node}
        self.links: dict[str, NewLink] = {}
        self.notices: list[str] = []
        self.warnings: list[str] = []
        self.longest_step = math.inf

    @property
    def inp(self) -> InpFile:
        """The user's model."""
        return self._draft.inp

    @property
    def pollutants(self) -> list[str]:
        """The names of the pollutants that the model routes."""
        return list(self._draft.pollutants)

    @property
    def smallest_area(self) -> float:
        """The model's MIN_SURFAREA: no tank can be smaller."""
        return self._draft.smallest_area

    def full_name(self, short: str) -> str:
        """Return the name that one of the structure's objects has in the model.

        Args:
            short: The object's short name.

        Returns:
            The full name.
        """
        return self.nodes[short].name if short in self.nodes else f"{self.name}.{short}"

    def require(self, *kinds: str, fix: str | None = None) -> None:
        """Check the type of the node "at".

        Args:
            *kinds: The allowed types: `junction`, `outfall`, `storage` or `divider`.
            fix: The advice in the error message.

        Raises:
            InputError: The node has another type.
        """
        if self.node.kind not in kinds:
            raise InputError(
                f"'{self.node.name}' is a node of type {self.node.kind}, where this structure cannot "
                "be attached",
                fix=fix or f"Attach it to a node of type {' or '.join(kinds)}.",
            )

    def limit_step(self, seconds: float) -> None:
        """Cap the routing step for the whole run. `Live.step_limiter` does so only while it is needed.

        Args:
            seconds: The longest step.

        Raises:
            InputError: The step is below 0.01 s.
        """
        if not seconds >= 0.01:
            cause = f"it would need a routing step of {seconds:.2g} s, and the shortest is 0.01 s"
            raise InputError(
                cause, fix="Check its sizes and their units: a tank is very small for its pipes."
            )
        self.longest_step = min(self.longest_step, seconds)

    def split(self, *, area: float, depth: float, floor: float | None = None, initial: float = 0.0) -> None:
        """Make "at" a tank that collects all its inflows, and add "outlet", where the flow goes on.

        At an outfall, "outlet" is an outfall with the same boundary. At a junction, it is a manhole
        from which the junction's outgoing links start. `floor` can lower an outfall.

        Args:
            area: The tank's area, in m2. It is raised to the model's MIN_SURFAREA.
            depth: The depth at which it floods, in m.
            floor: A lower elevation for the floor, in m. Only an outfall can be lowered.
            initial: The water depth at the start, in m.

        Raises:
            InputError: The node is not an outfall or a junction with an outgoing link, or a size is
                impossible.
        """
        at, draft = self.nodes["at"], self._draft
        if not (at.kind == "storage" and at.original is None):  # the outlet of a structure before it
            self.require("outfall", "junction")
        if floor is not None and floor != at.invert and (at.kind != "outfall" or floor > at.invert):
            raise InputError(
                f"the floor of '{at.name}' cannot be moved", fix="Only an outfall can be lowered."
            )
        outlet = self._add_node("outlet", replace(at))
        if at.kind != "outfall":
            self._move_outgoing(at, outlet)
            # A junction has no area of its own, so under pressure its level would swing with each step.
            outlet.kind, outlet.area, outlet.depth = "storage", draft.smallest_area, max(at.depth, depth)
        at.kind, at.passes_on = "storage", outlet.name
        at.invert = at.invert if floor is None else floor
        self._shape(at, depth, area, initial)

    def add_tank(
        self,
        name: str,
        *,
        floor: float,
        depth: float,
        area: float,
        initial: float = 0.0,
        seepage: float = 0.0,
    ) -> None:
        """Add a storage node with vertical walls.

        Args:
            name: The new object's short name.
            floor: The elevation of its floor, in m.
            depth: The depth at which it floods, in m.
            area: The tank's area, in m2. It is raised to the model's MIN_SURFAREA.
            initial: The water depth at the start, in m.
            seepage: The rate of seepage, in m/s.

        Raises:
            InputError: The name is already used, or a size is impossible.
        """
        self._shape(
            self._add_node(name, SiteNode("", "storage", floor, seepage=seepage)), depth, area, initial
        )
        monthly = [row for row in self.inp.rows("ADJUSTMENTS") if row.keyword(0).startswith("CONDUCT")]
        if seepage and any(row.number(month) != 1 for row in monthly for month in range(1, 13)):
            self.notices.append("its seepage is multiplied by the model's monthly CONDUCTIVITY adjustments.")

    def add_junction(self, name: str, *, invert: float, depth: float) -> None:
        """Add a node that stores no water.

        Args:
            name: The new object's short name.
            invert: The elevation of its invert, in m.
            depth: The depth at which it floods, in m.

        Raises:
            InputError: The name is already used.
        """
        self._add_node(name, SiteNode("", "junction", invert, depth))

    def add_outfall(self, name: str, *, invert: float, stage: float | None = None) -> None:
        """Add an outfall. SWMM allows it one link.

        Args:
            name: The new object's short name.
            invert: The elevation of its invert, in m.
            stage: A fixed water level, in m. By default the outfall is free.

        Raises:
            InputError: The name is already used.
        """
        self._add_node(name, SiteNode("", "outfall", invert, boundary=("FREE",), final=True))
        if stage is not None:
            self.nodes[name].boundary = ("FIXED", stage / self.inp.units.length)
            self.nodes[name].initial = max(stage - invert, 0.0)

    def add_flow(self, name: str, start: str, end: str) -> None:
        """Add a one-way link that carries the flow that the structure sets, if there is enough water.

        Args:
            name: The new object's short name.
            start: The short name of the upstream node.
            end: The short name of the downstream node.

        Raises:
            InputError: The name is already used, or a node is unknown.
        """
        # SWMM stops a type 2 pump before it empties a junction, and never starts one from an outfall.
        kind = "PUMP1" if self._node(start).kind == "outfall" else "PUMP2"
        self.add_link("PUMPS", name, start, end, [self.add_curve(name, kind, [(0, 1)]), "OFF"])

    def add_rating(
        self,
        name: str,
        start: str,
        end: str,
        points: Iterable[tuple[float, float]],
        *,
        crest: float | None = None,
        by_depth: bool = False,
        one_way: bool = False,
    ) -> None:
        """Add a link whose flow follows a rating curve, towards the lower level.

        The head is the difference of the levels. While the lower level is below the crest, it is measured
        from the crest.

        Args:
            name: The new object's short name.
            start: The short name of the upstream node.
            end: The short name of the downstream node.
            points: Pairs of a head in m and a flow in m3/s.
            crest: The elevation of the crest, in m. The default is the floor of `start`.
            by_depth: Whether the head is always measured from the crest.
            one_way: Whether a flap gate stops backflow.

        Raises:
            InputError: The name is already used, or a node is unknown.
        """
        units = self.inp.units
        curve = self.add_curve(name, "RATING", [(h / units.length, q / units.flow) for h, q in points])
        kind = "TABULAR/DEPTH" if by_depth else "TABULAR/HEAD"
        self.add_link("OUTLETS", name, start, end, [self.height(start, crest), kind, curve, _word(one_way)])

    def add_exchange(
        self,
        name: str,
        tank: str,
        points: Iterable[tuple[float, float]],
        *,
        from_tank: bool = False,
        by_depth: bool = False,
    ) -> None:
        """Add a rating between "at" and a tank that leaves "at" unchanged.

        SWMM would lift a plain rating's crest to the tank's floor, and the node's crown with it. It also
        damps the level of a node that no link enters. So this link has no crest, and always starts at "at".
        The structure must close a link `from_tank` while the tank's level is the lower one. See also
        `add_slope`.

        Args:
            name: The new object's short name.
            tank: The tank's short name.
            points: Pairs of a head in m and a flow in m3/s.
            from_tank: Whether the flow goes from the tank to "at".
            by_depth: Whether the head is the higher level above the floor of "at", and not the difference
                of the levels.

        Raises:
            InputError: The name is already used, or a node is unknown.
        """
        self.add_rating(name, "at", tank, points, by_depth=by_depth, one_way=not from_tank)
        self.links[name].backwards, self._node(tank).opens_at = from_tank, self.nodes["at"].invert

    def add_slope(self, name: str, start: str, end: str) -> None:
        """Add a link without flow that tells SWMM how the ratings at `start` respond to its level.

        Above its highest link, SWMM finds a junction's level from the dQ/dH of its links. Ratings give
        none, so the level would overshoot. This link is a pump whose curve has a slope, and no flow above
        zero.

        Args:
            name: The new object's short name.
            start: The short name of the upstream node.
            end: The short name of the downstream node.

        Raises:
            InputError: The name is already used, or a node is unknown.
        """
        units = self.inp.units
        curve = self.add_curve(name, "PUMP5", [(0, 0), (1 / units.length, -FULL_SLOPE / units.flow)])
        self.add_link("PUMPS", name, start, end, [curve, "OFF"])

    def open_with_level(self, link: str, node: str, shut: float, wide: float) -> None:
        """Add a control rule that opens a rating as a node's depth rises, for export.

        Args:
            link: The rating's short name.
            node: The node's short name.
            shut: The depth at which it starts to open, in m.
            wide: The depth at which it is fully open, in m.
        """
        metres = self.inp.units.length
        curve = self.add_curve(f"{link}-opening", "CONTROL", [(shut / metres, 0), (wide / metres, 1)])
        self.add_row("CONTROLS", ["RULE", curve])
        self.add_row("CONTROLS", ["IF", "NODE", self.full_name(node), "DEPTH", ">=", 0])
        self.add_row("CONTROLS", ["THEN", "OUTLET", self.links[link].name, "SETTING", "=", "CURVE", curve])

    def keep_free_surface(self) -> None:
        """Make the level at a junction follow from its area all the way up, by a dry link at its top.

        Ratings there need this or `add_slope`. This one changes the node's levels even while they are idle.
        """
        if self.node.kind == "junction":
            self.add_junction("vent", invert=self.node.invert, depth=self.node.depth + 1)
            self.add_rating("vent", "vent", "at", [(0, 0), (1, 0)], crest=self.node.invert + self.node.depth)
            self.nodes["at"].vented = True
            self.notices.append(
                f"a dry link at the top of '{self.node.name}' keeps SWMM's surcharge algorithm off there. "
                "That can move its peak level, and SWMM no longer counts it as surcharged."
            )

    def height(self, node: str, elevation: float | None = None) -> Height:
        """Make an offset for `add_link` that is correct under both kinds of LINK_OFFSETS.

        Args:
            node: The node's short name.
            elevation: The elevation, in m. The default is the node's floor.

        Returns:
            An item for `tokens`.

        Raises:
            InputError: The node is unknown.
        """
        return Height(self._node(node), self._node(node).invert if elevation is None else elevation)

    def add_link(
        self, section: str, name: str, start: str, end: str, tokens: Sequence[Token | Height]
    ) -> None:
        """Add any SWMM link.

        Args:
            section: The section of the .inp file, such as `PUMPS`.
            name: The new object's short name.
            start: The short name of the upstream node.
            end: The short name of the downstream node.
            tokens: The items that follow its two nodes, in the model's units.

        Raises:
            InputError: The name is already used, or a node is unknown.
        """
        full = f"{self.name}.{name}"
        if self._draft.network.link(full) or fold(full) in self._draft.new_links:
            raise _clash("link", full)
        link = NewLink(full, section.upper(), self._node(start), self._node(end), list(tokens))
        self.links[name] = self._draft.new_links[fold(full)] = link

    def add_curve(self, name: str, kind: str, points: Iterable[tuple[float, float]]) -> str:
        """Add any SWMM curve.

        Args:
            name: The new object's short name.
            kind: SWMM's type of curve, such as `RATING`.
            points: Pairs of x and y, in the model's units.

        Returns:
            Its name in the model.

        Raises:
            InputError: The name is already used.
        """
        full = f"{self.name}.{name}"
        if fold(full) in self._draft.curve_names:
            raise _clash("curve", full)
        self._draft.curve_names.add(fold(full))
        for index, (x, y) in enumerate(points):
            self.add_row("CURVES", [full, x, y] if index else [full, kind, x, y])
        return full

    def add_series(self, name: str, points: Iterable[tuple[float, float]]) -> str:
        """Add a time series.

        Args:
            name: The new object's short name.
            points: Pairs of seconds from the start and a value in the model's units.

        Returns:
            Its name in the model.

        Raises:
            InputError: The name is already used.
        """
        full = f"{self.name}.{name}"
        if any(row.keyword(0) == fold(full) for row in self.inp.rows("TIMESERIES")):
            raise _clash("time series", full)
        for seconds, value in points:
            self.add_row("TIMESERIES", [full, seconds / 3600, value])
        return full

    def add_row(self, section: str, tokens: Iterable[Token]) -> None:
        """Add any other line to the model.

        Args:
            section: The section of the .inp file, such as `PUMPS`.
            tokens: The items of the line, in the model's units.
        """
        self._draft.rows.append((section, list(tokens)))

    def _node(self, short: str) -> SiteNode:
        if short not in self.nodes:
            raise InputError(f"it has no node '{short}'", fix=f"Its nodes are: {', '.join(self.nodes)}.")
        return self.nodes[short]

    def _add_node(self, short: str, place: SiteNode) -> SiteNode:
        place.name, place.original, place.anchor = f"{self.name}.{short}", None, self.node.anchor
        if self._draft.place(place.name) is not None or short in self.nodes:
            raise _clash("node", place.name)
        self.nodes[short] = self._draft.places[fold(place.name)] = place
        return place

    def _shape(self, tank: SiteNode, depth: float, area: float, initial: float) -> None:
        if not (area > 0 and depth > 0 and 0 <= initial <= depth):
            cause = (
                f"'{tank.name}' cannot have {area:g} m2, a depth of {depth:g} m and {initial:g} m of water"
            )
            raise InputError(
                cause,
                fix="Area and depth must be above zero, and the water must not be above the tank's top.",
            )
        if area < self.smallest_area:
            used, given = (with_unit(each, "m2", self.inp.units) for each in (self.smallest_area, area))
            self.warnings.append(
                f"'{tank.name}' is run with {used} instead of {given}, because of the model's MIN_SURFAREA. "
                "Lower that option to get the structure as given."
            )
        tank.depth, tank.area, tank.initial = depth, max(area, self.smallest_area), initial

    def _move_outgoing(self, at: SiteNode, outlet: SiteNode) -> None:
        draft = self._draft
        own = draft.links_at[at.name] if at.original else []
        leaving = [link for link in own if link.from_node is at.original]
        leaving += [link for link, start in draft.moved.values() if start is at]
        if not leaving:
            cause = f"no link leaves '{at.name}', so the flow would have nowhere to go"
            raise InputError(cause, fix="Attach it to an outfall, or to a junction that a link starts from.")
        outlet.pumped = all(link.kind == "pump" for link in leaving)
        draft.moved.update({link.index: (link, outlet) for link in leaving})
        if at.original and at.original.row.number(5, 0.0) > 0:
            self.notices.append(f"water that overflows at '{at.name}' is lost instead of ponding.")


def _word(yes: bool) -> str:
    return "YES" if yes else "NO"


def _clash(kind: str, name: str) -> InputError:
    return InputError(
        f"the model already has a {kind} named '{name}'", fix="Give the structure another name."
    )
