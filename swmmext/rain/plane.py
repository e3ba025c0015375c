"""The design storm of Zhuk and Pavlyshyn: runoff from a rectangular paved catchment."""

import math
from typing import Self

from swmmext.declare import Declared, quantity, validated


class DesignStorm(Declared):
    """The runoff hydrograph of Zhuk and Pavlyshyn.

    A rain of intensity q20 (1200 s / duration)^n falls on a plane.
    This is the inflow of a structure that is solved alone. Call it with a time in seconds to get the flow in
    m3/s.

    Examples:
        >>> storm = DesignStorm()
        >>> round(storm.peak_flow, 4), round(storm.concentration_time)
        (0.1366, 1494)
    """

    q20: float = quantity(1e-5, unit="m/s", gt=0, le=1e-3, description="Intensity of the 20-minute rain")
    n: float = quantity(0.71, gt=0, lt=1, description="The exponent in i = q20 (20 min / duration)^n")
    runoff: float = quantity(0.95, gt=0, le=1, description="Runoff coefficient psi")
    roughness: float = quantity(0.013, gt=0, le=1, description="Manning's n of the surface")
    slope: float = quantity(0.01, gt=0, le=1, description="Slope of the surface")
    area: float = quantity(16800.0, unit="m2", gt=0, description="Area of the catchment")
    elongation: float = quantity(
        4.0, gt=0, description="The catchment's length along the flow divided by its width"
    )
    relative_duration: float = quantity(
        1.0, ge=1, le=100, description="Duration of the rain divided by the time of concentration"
    )
    qr: float | None = quantity(
        None, unit="m3/s", gt=0, description="A known peak flow, which replaces the formula's"
    )
    tr: float | None = quantity(
        None, unit="s", gt=0, description="A known time of concentration, which replaces the formula's"
    )

    @property
    def concentration_time(self) -> float:
        """tr: the duration of the rain that lasts just until the whole catchment contributes, s."""
        length = math.sqrt(self.area * self.elongation)
        intensity = 1200**self.n * self.runoff * self.q20
        base = 5 / 3 * (self.roughness * length) ** 0.6 / (intensity**0.4 * self.slope**0.3)
        return self.tr or base ** (1 / (1 - 0.4 * self.n))

    @property
    def peak_flow(self) -> float:
        """Qr: the peak runoff of that rain, m3/s. Longer rains give less."""
        return self.qr or self.runoff * self.q20 * (1200 / self.concentration_time) ** self.n * self.area

    @property
    def kinks(self) -> tuple[float, float, float]:
        """The times in seconds at which the flow stops rising, starts falling, and ends."""
        stretch, critical = self.relative_duration, self.concentration_time
        rise = critical * stretch ** (0.4 * self.n)
        return rise, critical * stretch, critical * stretch + rise

    def lasting(self, relative_duration: float) -> Self:
        """Make the storm of the same climate and catchment with a longer, weaker rain.

        Args:
            relative_duration: The rain's duration divided by the time of concentration.

        Returns:
            The new storm.

        Raises:
            InputError: The ratio is not from 1 to 100.
        """
        return validated(type(self), {**dict(self), "relative_duration": relative_duration}, "design storm")

    def __call__(self, time: float) -> float:
        rise, rain, _ = self.kinks
        risen, fallen = min(max(time / rise, 0.0), 1.0), min(max((time - rain) / rise, 0.0), 1.0)
        return self.peak_flow * self.relative_duration**-self.n * (risen ** (5 / 3) - fallen ** (5 / 3))


PAPER_STORM = DesignStorm(qr=0.13626, tr=1499.3)  # the paper's own figures, 0.3% from its formulas
