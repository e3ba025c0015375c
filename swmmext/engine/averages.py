"""SWMM's count of averaged steps outlives a project, and would lower the next one's first averages."""

from pathlib import Path

from swmm.toolkit import solver

from swmmext.inp.document import InpFile

_ONE_PERIOD = """[OPTIONS]
END_TIME 0:00:01
REPORT_STEP 0:00:01
ROUTING_STEP 1
[REPORT]
AVERAGES YES
[OUTFALLS]
O 0 FREE
"""


def reports_averages(inp: InpFile) -> bool:
    rows = [row for row in inp.rows("REPORT") if row.keyword(0).startswith("AVERAGES")]
    return bool(rows) and rows[-1].keyword(1, "").startswith("YES")


def reset_count(folder: Path) -> None:
    """Only the end of a report period resets it."""
    model = folder / "one-period.inp"
    model.write_bytes(_ONE_PERIOD.encode())
    try:
        solver.swmm_open(str(model), str(model.with_suffix(".rpt")), str(model.with_suffix(".out")))
        solver.swmm_start(True)
        solver.swmm_step()
        solver.swmm_end()
    finally:
        solver.swmm_close()
