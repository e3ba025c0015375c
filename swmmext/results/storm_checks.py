"""Why a run under one of the study's storms may be wrong."""

from collections.abc import Iterator

from swmmext.results.run import RunResult

_LAST_PART = 0.1
_STILL_MOVING = 0.02  # of the greatest stored volume, within that part
_STILL_RUNNING = 0.05  # of the peak runoff
_OTHER_DEPTH = 0.005


def storm_warnings(run: RunResult) -> Iterator[str]:
    storm, depth = run.plan.study.rain, run.outcome.rain_depth
    if storm is None:
        return
    if depth == 0:
        yield "No rain fell in the simulation. Check that the storm's rain lies within the model's period."
    elif not storm.use.gauges and abs(depth - storm.depth) > _OTHER_DEPTH * storm.depth:
        yield (
            f"SWMM applied {depth / storm.depth:.1%} of the storm's rain. Look for rainfall factors in the "
            "model's [ADJUSTMENTS], a snow catch factor, or an end time under `set`."
        )
    if storm.duration is not None and (what := _unfinished(run, storm.is_design)):
        yield f"The network {what} at the end, so its totals are not complete. Raise the storm's `drain`."


def _unfinished(run: RunResult, is_design: bool) -> str:
    stored, flooding, runoff = (run.output.array("system", v)[:, 0] for v in ("volume", "flooding", "runoff"))
    if not len(stored):
        return ""
    if flooding[-1] > 0:
        return "still floods"
    change = stored[-1] - stored[int((1 - _LAST_PART) * (len(stored) - 1))]
    if is_design and abs(change) > _STILL_MOVING * stored.max():
        return "is still filling" if change > 0 else "is still draining"
    return "still receives runoff" if is_design and runoff[-1] > _STILL_RUNNING * runoff.max() else ""
