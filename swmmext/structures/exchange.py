"""Helpers for a structure that imposes its own flows on SWMM's tanks."""

from collections.abc import Callable

from swmmext.structures.live import Live, Reading, Setter


def both_ways(live: Live, link: str, gated: bool = False) -> tuple[Reading, Setter]:
    """Reads and sets a signed flow, which takes one pump for each direction: `link` and `link`-back."""
    forward, set_forward = live.flow(link), live.flow_setter(link)
    if gated:
        return forward, set_forward
    back, set_back = live.flow(f"{link}-back"), live.flow_setter(f"{link}-back")
    backwards = True  # a hot start may have left that pump on

    def set_flow(flow: float) -> None:
        nonlocal backwards
        set_forward(0.0 if flow < 0.0 else flow)
        if backwards or flow < 0.0:
            backwards = flow < 0.0
            set_back(-flow if backwards else 0.0)

    return lambda: forward() - back() if backwards else forward(), set_flow


def lent_surface(area: float) -> Callable[[float, float, float, float], tuple[float, float]]:
    """SWMM adds part of each pipe's water surface to a tank's `area`. Make a function that follows this.

    Call it at each step with the level, the net inflow, the overflow and the last step's length. It gives the
    surface with which the level really moves, and the part of the net inflow that stays in the pipes.
    """
    old_level: float | None = None
    old_gain, surface = 0.0, area

    def follow(level: float, gain: float, overflow: float, length: float) -> tuple[float, float]:
        nonlocal old_level, old_gain, surface
        lent = gain  # until the level has moved, nothing tells the two apart
        if old_level is not None:
            stored, rise = 0.5 * (gain + old_gain) - overflow, (level - old_level) / length
            lent = stored - area * rise
            if level > 0.0 and not overflow and not -1e-9 < rise < 1e-9:
                # Too large a surface would make the step unstable, so it may only double.
                seen = stored / rise
                surface = area if seen < area else seen if seen < 2 * surface else 2 * surface
        old_level, old_gain = level, gain
        return surface, lent

    return follow
