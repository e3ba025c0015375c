"""Other people's models, against the untabulated reference run."""

import importlib.util
import statistics

import pytest

import swmmext
from swmmext.inp.document import InpFile
from swmmext.inp.network import routing_method

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")


@pytest.fixture(scope="module")
def reference(shared):
    spec = importlib.util.spec_from_file_location("reference", shared / "tools" / "reference.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def models(shared, public_model):
    return [public_model(path.parent.name, 0.4) for path in sorted(shared.glob("models/*/model.inp"))]


def test_every_model_compares(models, tmp_path):
    assert len(models) >= 19
    for model in models:
        comparison = swmmext.compare(model, "power-law", out=tmp_path / "out", noise=False)
        assert comparison.summary["coupling"] == "exact"
        assert comparison.nodes.shape[0] == len(comparison.native.outcome.node_names)


@pytest.mark.parametrize("name", ["power-law", "silted"])
def test_fidelity(models, reference, tmp_path, name):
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
    assert statistics.median(errors["exact"].values()) <= 0.1
    assert statistics.median(errors["portable"].values()) <= 1
