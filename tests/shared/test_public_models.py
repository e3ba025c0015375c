"""Other people's models, against the untabulated reference run."""

import importlib.util
import re
import statistics
from pathlib import Path

import pytest
from support.processes import not_on_windows

import swmmext
from swmmext.inp.document import InpFile
from swmmext.inp.network import routing_method

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")

MARGIN = 1.15  # for the rounding of the figures, and for another machine's arithmetic
# The median and the worst depth error, in percent, when the models are cut short. Each is the larger of
# numpy's with and without AVX-512, whose last bits move a surcharged model.
SHORTENED = {
    "power-law": {"exact": (0.0039, 0.086), "portable": (0.25, 4.8)},
    "silted": {"exact": (0.0018, 0.029), "portable": (0.17, 3.2)},
}


def published(name):
    """The same figures at full length, from the manual."""
    page = (Path(__file__).parents[2] / "docs" / "performance.md").read_text(encoding="utf-8")
    law = "`power-law`" if name == "power-law" else "a user's function"
    rows = re.findall(rf"^\| {law}.*? \| (\w+) \| ([\d.]+)% \| ([\d.]+)%", page, re.MULTILINE)
    return {coupling: (float(median), float(worst)) for coupling, median, worst in rows}


@pytest.fixture(scope="module")
def reference(shared):
    spec = importlib.util.spec_from_file_location("reference", shared / "tools" / "reference.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def models(shared, public_model):
    return [public_model(path.parent.name, 0.4) for path in sorted(shared.glob("models/*/model.inp"))]


def test_every_model_compares(shared, public_model, tmp_path):
    models = [public_model(path.parent.name, 0.15) for path in sorted(shared.glob("models/*/model.inp"))]
    assert len(models) >= 19
    for model in models:
        comparison = swmmext.compare(model, "power-law", out=tmp_path / "out", noise=False)
        assert comparison.summary["coupling"] == "exact"
        assert comparison.nodes.shape[0] == len(comparison.native.outcome.node_names)


@not_on_windows("export of the records that the reference writes to")
@pytest.mark.parametrize("name", ["power-law", "silted"])
def test_fidelity(models, reference, tmp_path, request, name):
    limits = published(name) if request.config.getoption("--full-length") else SHORTENED[name]
    law = reference.LAWS[name]
    errors = {"exact": {}, "portable": {}}
    for model in models:
        if routing_method(InpFile.read(model)) != "DYNWAVE":
            continue
        reference.run(model, tmp_path / "reference.out", law)
        for coupling, found in errors.items():
            result = swmmext.run(model, name if name == "power-law" else law, coupling=coupling)
            found[model] = reference.score(result.outcome.out_path, tmp_path / "reference.out")[
                "depth_error_pct"
            ]
        if errors["exact"][model] > 0.3:
            reference.run(model, tmp_path / "nudged.out", lambda d, h, q: 1.0005 * law(d, h, q))
            noise = reference.score(tmp_path / "nudged.out", tmp_path / "reference.out")["depth_error_pct"]
            assert errors["exact"][model] <= noise, model
    for coupling, found in errors.items():
        worst = max(found, key=found.get)
        median = statistics.median(found.values())
        print(f"{name}, {coupling}: median {median}%, worst {found[worst]}% ({worst.parent.name})")
        assert len(found) == 15
        assert median <= MARGIN * limits[coupling][0], coupling
        assert found[worst] <= MARGIN * limits[coupling][1], (coupling, worst)
