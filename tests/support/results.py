"""Results of small models, for the tests of results and reports."""

from pathlib import Path

from swmmext.engine import simulate
from swmmext.results import Comparison, RunResult
from swmmext.study import load, make_plan


def simulated(plan, folder, stem):
    return RunResult(simulate(plan, folder, stem=stem), plan, {}, folder)


def compared(model, other=None, *, noise=True, summary=None, **study):
    """`model` against itself under `study`, or against `other`, which lets a test stage any difference."""
    folder = Path(model).with_suffix("")
    folder.mkdir(exist_ok=True)
    plan = make_plan(load(model, **study))
    return Comparison(
        simulated(plan.native(), folder, "native"),
        simulated(make_plan(load(other)) if other else plan, folder, "extended"),
        summary or {},
        folder,
        simulated(plan.nudged(), folder, "nudged") if noise else None,
    )


def edited(model, name, *replacements):
    """A copy of a model with pieces of its text replaced."""
    text = model.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    path = model.with_name(name)
    path.write_text(text, encoding="utf-8")
    return path
