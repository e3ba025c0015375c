"""Where the laws were used outside their range, and which conduits never clean themselves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.engine.conduit_groups import ConduitGroup, swmm_radius
from swmmext.engine.friction import FrictionArrays
from swmmext.engine.outcome import Columns
from swmmext.engine.slots import LEAST_SPEED
from swmmext.errors import SimulationError, some
from swmmext.friction import Law, Wetted, cleansing_flow
from swmmext.friction.cleansing import WATER_DENSITY
from swmmext.study.schema import SelfCleansing
from swmmext.units import GRAVITY, ModelUnits

WARN_OUTSIDE_PCT = 10.0


class ValidityTracker:
    """Sums over the loop's samples. `has_law` marks the conduits that a rule selected."""

    def __init__(
        self, friction: FrictionArrays, has_law: NDArray[np.bool_], cleansing: SelfCleansing | None
    ) -> None:
        self._friction, self._has_law, self._cleansing = friction, has_law, cleansing
        self._outside: dict[tuple[str, str], Array] = {}
        self._outside_any = np.zeros(len(has_law))
        self._peak_shear = np.zeros(len(has_law))

    def add(self) -> None:
        """Take in the samples that the loop holds."""
        samples = self._friction.take_samples()
        for group in self._friction.groups if samples.size else ():
            has_limits = group.law.limits or type(group.law).outside is not Law.outside
            if not (has_limits or self._cleansing):
                continue
            depth, flow, volume = samples[:, :, group.members].astype(float)
            wetted = group.wetted(depth)
            speed = flow / wetted.area
            if has_limits:
                self._add_outside(group, wetted, speed, volume)
            if self._cleansing:
                n = group.n(wetted, speed, group.values)
                shear = (
                    WATER_DENSITY
                    * GRAVITY
                    * wetted.radius
                    * (n * speed) ** 2
                    / swmm_radius(wetted) ** (4 / 3)
                )
                self._peak_shear[group.members] = np.maximum(
                    self._peak_shear[group.members], shear.max(axis=0)
                )

    def _add_outside(self, group: ConduitGroup, wetted: Wetted, speed: Array, volume: Array) -> None:
        try:
            limits = group.law_for(group.values).outside(wetted, np.maximum(speed, LEAST_SPEED))
        except Exception as error:
            cause = f"the valid range of the law {group.law.label} raised {error!r}"
            raise SimulationError(cause, f"conduit {some(group.names, 3)}") from error
        anywhere = np.zeros(volume.shape, bool)
        for limit, beyond in limits.items():
            key = (law_name(group.law), limit)
            if key not in self._outside:
                self._outside[key] = np.zeros(len(self._has_law))
            self._outside[key][group.members] += (volume * beyond).sum(axis=0)
            anywhere |= beyond
        self._outside_any[group.members] += (volume * anywhere).sum(axis=0)

    def link_columns(self, links: int) -> Columns:
        slots = self._friction.slots
        columns = {name: np.full(links, np.nan) for name in ("equivalent_n", "outside_share")}
        wet = slots["volume"] > 0
        volume = np.where(wet, slots["volume"], 1.0)
        # A conduit that stayed dry gets its n for running full.
        idle = np.where(
            slots["fixed_n"] > 0,
            slots["fixed_n"],
            np.where(slots["full_n"] > 0, slots["full_n"], slots["file_n"]),
        )
        steady = (slots["fixed_n"] > 0) & np.isclose(
            slots["volume_n"] / volume, slots["fixed_n"], rtol=1e-9, atol=0
        )
        n = np.where(wet & ~steady, slots["volume_n"] / volume, idle)
        at = slots["link"][self._has_law]
        columns["equivalent_n"][at] = n[self._has_law]
        columns["outside_share"][at] = np.minimum(self._outside_any / volume, 1.0)[self._has_law]
        return columns

    def validity(self) -> list[dict[str, Any]]:
        friction, entries = self._friction, []
        volumes = friction.slots["volume"] * self._has_law
        barrels = np.array([conduit.barrels for conduit in friction.conduits])
        totals: dict[str, float] = {}
        for group in friction.groups:
            name = law_name(group.law)
            totals[name] = totals.get(name, 0.0) + volumes[group.members] @ barrels[group.members]
        for (name, limit), beyond in self._outside.items():
            rows = np.flatnonzero((beyond > 0) & (volumes > 0))
            shares = np.minimum(100 * beyond[rows] / volumes[rows], 100)
            order = np.argsort(-shares, kind="stable")
            if len(rows):
                entries.append(
                    {
                        "law": name,
                        "limit": limit,
                        "flow_share_pct": min(
                            float(100 * beyond[rows] @ barrels[rows] / totals[name]), 100.0
                        ),
                        "conduits": {friction.conduits[rows[k]].name: float(shares[k]) for k in order},
                    }
                )
        return sorted(entries, key=lambda entry: -entry["flow_share_pct"])

    def self_cleansing(self, links: Columns) -> dict[str, Any] | None:
        wanted, friction = self._cleansing, self._friction
        if wanted is None:
            return None
        at = friction.slots["link"]
        fails = (links["peak_velocity"][at] < (wanted.velocity or 0)) | (
            self._peak_shear < (wanted.shear or 0)
        )
        required = np.full(len(at), np.nan)
        beds = np.array([abs(conduit.slope) for conduit in friction.conduits])
        for group in friction.groups:
            failing = fails[group.members]
            if failing.any():
                rows, law = group.members[failing], group.law_for(group.values[failing])
                required[rows] = cleansing_flow(law, group.section, beds[rows], wanted.velocity, wanted.shear)
        failing_rows = [
            {
                "conduit": conduit.name,
                "peak_velocity": float(links["peak_velocity"][conduit.index]),
                "peak_shear": float(self._peak_shear[k]),
                "peak_flow": float(links["peak_flow"][conduit.index]),
                # Uniform flow runs downhill only, and a pipe drawn uphill may be meant to.
                "required_flow": float(required[k] * conduit.barrels)
                if required[k] > 0 and conduit.slope > 0
                else None,
            }
            for k, conduit in enumerate(friction.conduits)
            if fails[k]
        ]
        return {
            "velocity": wanted.velocity,
            "shear": wanted.shear,
            "checked": len(at),
            "failing": failing_rows,
        }


def law_name(law: Law) -> str:
    return law.label.partition(":")[0]


def range_warnings(validity: list[dict[str, Any]], units: ModelUnits) -> list[str]:
    # Manning's is what SWMM would have used anyway.
    return [
        f"{entry['law']} was used outside its valid range ({units.reworded(entry['limit'])}) for "
        f"{entry['flow_share_pct']:.0f}% of its flow, in {some(list(entry['conduits']), 3)}."
        for entry in validity
        if entry["flow_share_pct"] >= WARN_OUTSIDE_PCT and entry["law"] != "manning"
    ]
