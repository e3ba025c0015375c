"""Perforated drains that run into a well, with an inflow that varies along them."""

import math
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.errors import InputError
from swmmext.friction import Circle, as_law
from swmmext.structures.base import STRUCTURES, Step, Structure
from swmmext.structures.drain_profile import drawdowns_along, flows_along, stations
from swmmext.structures.live import Live
from swmmext.structures.record import Record
from swmmext.structures.result import Datum, StructureResult
from swmmext.structures.site import Site
from swmmext.units import GRAVITY

PERFORATION_FACTORS = ((0.5, 1.0, 1.5, 2.0), (1.5, 1.3, 1.1, 1.0))
VISCOSITY = 1.31e-6  # m2/s, at 10 degrees C


def _checked_law(given: Any) -> Any:
    if isinstance(given, dict):
        given = f"{given.get('law', '')}:" + ",".join(f"{k}={v}" for k, v in given.items() if k != "law")
    if given is not None and as_law(given).section(1.0).deposit > 0:
        raise InputError("a drain is solved as a clean, full pipe", fix="Give a law without a deposit.")
    return given


DrainLaw = Annotated[
    Any,
    BeforeValidator(_checked_law),
    PlainSerializer(
        lambda law: law if law is None or isinstance(law, str) else as_law(law).label, when_used="json"
    ),
    WithJsonSchema({"type": ["string", "object", "null"]}),
]


@STRUCTURES.register
class RadialDrain(Structure):
    """Equal drains, each full and closed at its tip. With s the drawdown at x from the tip:

        dQ/dx = c s,    ds/dx = alpha I(Q) + 2 Q (dQ/dx) / (g A^2),    c = K / (Phi + Phi_x)

    I is the friction slope of any law. Drains that differ are separate structures at one well.

    The equations are the standard ones for a full pipe, and the coefficients are those of Telyma and
    Oliinyk. In a model the drains shorten the routing step, to at least 0.01 s, if one step's inflow
    would lift a small well above the groundwater.
    """

    type = "radial-drain"
    source = "Telyma and Oliinyk"
    series: ClassVar[dict[str, str]] = {"well_level": "m", "drawdown": "m", "inflow": "m3/s"}

    count: int = quantity(
        1,
        ge=1,
        le=1000,
        description="Number of equal drains. Add different drains as further structures at the same well",
    )
    length: float = quantity(50.0, unit="m", gt=0, le=5000, description="Length of each drain")
    diameter: float = quantity(0.1, unit="m", ge=0.01, le=5, description="Inner diameter")
    conductivity: float = quantity(
        2e-4, unit="m/s", gt=0, le=1, description="Hydraulic conductivity K of the ground"
    )
    resistance: float = quantity(
        1.0,
        ge=1e-3,
        description=(
            "Filtration resistance Phi of the ground, including the effect of the drains on each other"
        ),
    )
    filter_resistance: float = quantity(
        0.0, ge=0, description="Filtration resistance Phi_x of the filter and the openings"
    )
    groundwater: float = quantity(
        2.0, unit="m", gt=0, le=1000, description="Head of the groundwater above the node's invert"
    )
    height: float = quantity(
        0.0, unit="m", ge=0, description="Height of the drains' mouths above the node's invert"
    )
    friction: DrainLaw = Field(
        default="darcy:factor=0.03", description="The friction law of the drains, or `null` for no friction"
    )
    perforation: float = quantity(
        1.0,
        gt=0,
        description=(
            "The area f of the openings divided by the pipe's cross-section. At f = 0.5, 1, 1.5 and 2, "
            "alpha is 1.5, 1.3, 1.1 and 1. It is linear between them"
        ),
    )
    alpha: float | None = quantity(
        None,
        ge=1,
        le=10,
        description="The factor on the friction slope, instead of the one from `perforation`",
    )
    alpha_n: float | None = quantity(
        None,
        gt=0,
        description=(
            "The n in alpha = 4.6 - 0.7 lg(n Re), with Re at 10 °C, instead of `alpha` or `perforation`"
        ),
    )
    momentum: bool = Field(default=True, description="Whether head is lost in accelerating the inflow")

    @model_validator(mode="after")
    def _is_submerged(self) -> Self:
        if self.groundwater <= self.height:
            cause = f"the groundwater at {self.groundwater:g} m is not above the drains at {self.height:g} m"
            raise InputError(cause, fix="Both `groundwater` and `height` are measured from the well's floor.")
        if self.alpha is not None and self.alpha_n is not None:
            raise InputError("both `alpha` and `alpha_n` are given", fix="Keep one.")
        return self

    @property
    def intake(self) -> float:
        """c: inflow per metre of drain and metre of drawdown, m/s."""
        return self.conductivity / (self.resistance + self.filter_resistance)

    @property
    def bore(self) -> float:
        """The cross-section of one drain, in m2."""
        return math.pi * self.diameter**2 / 4

    def lumped_loss(self, flow: float) -> float:
        """Estimate the head loss in one drain by the paper's shortcut, (2.2/f^2 + 1) V^2/(2g).

        Args:
            flow: The flow at the drain's mouth, in m3/s.

        Returns:
            The head loss, in m.
        """
        return (2.2 / self.perforation**2 + 1) * (flow / self.bore) ** 2 / (2 * GRAVITY)

    def solve(self, drawdown: float | None = None) -> StructureResult:
        """Solve the steady flow of the drains alone.

        Args:
            drawdown: The well's level below the groundwater head, in m. By default it is at the drains.

        Returns:
            The total `inflow`, the other figures, and the `profiles` along one drain.

        Raises:
            InputError: The drawdown is not above 0 and at most 1000 m.
        """
        drawdown = self.groundwater - self.height if drawdown is None else drawdown
        if not 0 < drawdown <= 1000:
            raise InputError(
                f"a drawdown of {drawdown:g} m cannot be solved", fix="Give more than 0 m, up to 1000."
            )
        result = StructureResult(self.type)
        self._add_profile(result, drawdown)
        result.add("inflow", self.count * result.profiles["flow"][1][-1], "m3/s")
        return result

    def build(self, site: Site) -> None:
        site.require("storage", "junction", fix="Attach it to its well: a storage node or a junction.")
        # A pump's curve gives SWMM the dQ/dH that a surcharged well needs, and leaves the well's crown alone.
        # Its head is the depth in the well. Of the pumps that run by head, only type 5 draws from an outfall.
        (levels, flows), units = self._rating(), site.inp.units
        points = zip((levels / units.length).tolist(), (flows / units.flow).tolist(), strict=True)
        site.add_outfall("ground", invert=site.node.invert)
        site.add_link("PUMPS", "drains", "ground", "at", [site.add_curve("drains", "PUMP5", points), "ON"])
        if self.groundwater > site.node.depth:
            site.notices.append(f"the groundwater is above the rim of '{site.node.name}', and can flood it.")

    def build_native(self, site: Site) -> None:
        self.build(site)
        site.limit_step(max(site.node.area, site.smallest_area) / self._steepest)

    @property
    def _steepest(self) -> float:
        """dQ/dH without losses, which can only lower it."""
        return self.count * self.intake * self.length

    def _rating(self) -> tuple[Array, Array]:
        """Rising depths in the well, and the inflow: flat below the drains and above the groundwater."""
        drawdowns = (self.groundwater - self.height) * np.geomspace(1.0, 1e-4, 80)
        flows = self.count * self._flows(drawdowns)[-1]
        levels = np.r_[-1.0, self.groundwater - drawdowns, self.groundwater, self.groundwater + 1]
        return levels, np.r_[flows[0], flows, 0.0, 0.0]

    def control(self, live: Live) -> Step:
        depth, inflow, limit_step = live.depth("at"), live.flow("drains"), live.step_limiter()
        groundwater, height, area, steepest = self.groundwater, self.height, live.area("at"), self._steepest
        surcharged = live.surcharge_level("at") - live.invert("at")

        def step(time: float, length: float) -> tuple[float, ...]:
            level, flow = depth(), inflow()
            drawdown = groundwater - (level if level > height else height)
            # One step's inflow must not lift the well past the groundwater.
            slope = (
                0.0 if drawdown <= 0.0 or level > surcharged else min(flow / drawdown or steepest, steepest)
            )
            limit_step(area / slope if slope else math.inf)
            return level, drawdown, flow

        return step

    def datums(self, live: Live) -> list[Datum]:
        floor = live.invert("at")
        return [
            Datum(f"the floor of '{self.at}'", floor, ("peak_well_level", "groundwater", "height")),
            Datum("the groundwater's head, downwards", floor + self.groundwater, ("peak_drawdown",)),
        ]

    def summarize(self, record: Record) -> StructureResult:
        result = super().summarize(record)
        result.add("final_inflow", record.last("inflow"), "m3/s")
        if record.peak("drawdown") > 1e-6:
            self._add_profile(result, record.peak("drawdown"))
        if record.lowest("drawdown") < -0.01:
            above = record.shown(-record.lowest("drawdown"), "m")
            result.warnings.append(
                f"The well rises {above} above the groundwater. The drains then carry nothing: "
                "leakage from them into the ground is not modelled."
            )
        return result

    def _add_profile(self, result: StructureResult, drawdown: float) -> None:
        flows = self._flows(np.array([drawdown]))[:, 0]
        drawdowns = drawdowns_along(self.length, self.intake, flows, drawdown)
        result.profiles = {
            "distance": ("m", stations(self.length)),
            "drawdown": ("m", drawdowns),
            "flow": ("m3/s", flows),
            "inflow_per_length": ("m2/s", self.intake * drawdowns),
        }
        even = self.intake * self.length * drawdowns[-1]
        result.add("non_uniformity", 1 - drawdowns[0] / drawdowns[-1])
        result.add("efficiency", flows[-1] / even)
        result.add("head_loss", drawdowns[-1] - drawdowns[0], "m")
        result.add("exit_velocity", flows[-1] / self.bore, "m/s")
        result.add("alpha", self._alpha(flows[-1:])[0])
        if self.friction is not None:
            full = Circle(self.diameter).wetted(self.diameter)
            limits = as_law(self.friction).outside(full, np.asarray(flows[-1] / self.bore))
            result.warnings += [
                f"At the drains' mouths the law is out of range: {k}." for k, v in limits.items() if v
            ]
        if self.alpha_n and not 1.6 <= self._log_reynolds(flows[-1:])[0] <= 5.2:
            result.warnings.append("lg(n Re) is outside 1.6 to 5.2, the range of the formula for alpha.")
        if self.filter_resistance and result.figure("alpha") > 1:
            result.warnings.append("`filter_resistance` and an alpha above 1 may count one loss twice.")

    def _log_reynolds(self, flows: Array) -> Array:
        return np.log10((self.alpha_n or 1.0) * flows * self.diameter / (self.bore * VISCOSITY))

    def _alpha(self, mouth_flows: Array) -> Array:
        if self.alpha_n:
            return np.maximum(4.6 - 0.7 * self._log_reynolds(mouth_flows), 1.0)
        return np.full(mouth_flows.shape, self.alpha or np.interp(self.perforation, *PERFORATION_FACTORS))

    def _flows(self, drawdowns: Array) -> Array:
        law = None if self.friction is None else as_law(self.friction)

        def slope(flows: Array) -> Array:
            if law is None:
                return np.zeros_like(flows)
            return self._alpha(flows[-1]) * law.slope(diameter=self.diameter, flow=flows)

        inertia = 1 / (GRAVITY * self.bore**2) if self.momentum else 0.0
        return flows_along(self.length, self.intake, inertia, slope, drawdowns)
