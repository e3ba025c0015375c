"""Results of small models, for the tests of results and reports."""

from pathlib import Path

from support.models import long_pipe
from swmmext.engine import simulate
from swmmext.results import Comparison, RunResult
from swmmext.study import load, make_plan


def simulated(plan, folder, stem):
    return RunResult(simulate(plan, folder, stem=stem), plan, {}, folder)


def compared(model, other=None, *, noise=True, summary=None, labels=("native", "extended"), **study):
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
        labels,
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


def before_and_after(folder):
    """An overloaded sewer, and the same one in wider pipes that go round by NEW in place of J1."""
    places = "[COORDINATES]\nJ0 0 0\nJ1 100 0\nJ2 200 0\nOUT 300 0\n"
    before = long_pipe(folder / "old.inp", reaches=3, depth=1.0, flow=0.4, step=2, extra=places)
    changes = [("J1 100 0", "J1 100 40"), ("J1", "NEW"), ("C1", "D1"), ("CIRCULAR 0.5", "CIRCULAR 0.8")]
    return compared(before, edited(before, "new.inp", *changes), labels=("before", "after"))
