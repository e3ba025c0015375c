"""Why a run under one of the study's storms may be wrong."""

from collections.abc import Iterator

from swmmext.results.run import RunResult

_LAST_PART = 0.1
_STILL_MOVING = 0.02  # of the greatest stored volume, within that part
_OTHER_DEPTH = 0.005


def storm_warnings(run: RunResult) -> Iterator[str]:
    storm, depth = run.plan.study.rain, run.outcome.rain_depth
    if storm is None:
        return
    if not storm.use.gauges and abs(depth - storm.depth) > _OTHER_DEPTH * storm.depth:
        yield (
            f"SWMM applied {depth / storm.depth:.1%} of the storm's rain. Look for rainfall factors in the "
            "model's [ADJUSTMENTS], a snow catch factor, or an end time under `set`."
        )
    stored, flooding = (run.output.array("system", name)[:, 0] for name in ("volume", "flooding"))
    if storm.duration is not None and len(stored):
        change = stored[-1] - stored[int((1 - _LAST_PART) * (len(stored) - 1))]
        if flooding[-1] > 0 or (storm.is_design and abs(change) > _STILL_MOVING * stored.max()):
            what = (
                "still floods"
                if flooding[-1] > 0
                else "is still filling"
                if change > 0
                else "is still draining"
            )
            yield f"The network {what} at the end, so its totals are not complete. Raise the storm's `drain`."
