"""Public models with every circular pipe shrunk to 0.2 m, sized again and judged by plain SWMM."""

import pytest
from support.sizing import flooded

import swmmext
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network, resized


@pytest.mark.filterwarnings("ignore::swmmext.errors.SwmmextWarning")
@pytest.mark.parametrize(
    ("name", "budget"),
    [("user1", 14), ("epa-example8-cso", 8), ("extran8b-hotstart", 6), ("swmmio-extcntrl", 8)],
)
def test_a_shrunken_model_is_sized_again(public_model, tmp_path, name, budget):
    model = public_model(name)
    inp = InpFile.read(model)
    circles = [conduit.name for conduit in read_network(inp).conduits if conduit.shape == "CIRCULAR"]
    model.write_bytes(resized(inp, dict.fromkeys(circles, 0.2)).to_bytes())

    result = swmmext.size(model, out=tmp_path / "sized", jobs=1, budget=budget, no_harm=False)

    assert result.solution
    assert result.summary["runs"] <= budget
    assert flooded(result.model) < 0.001 * flooded(model)
    assert result.cost < result.summary["pipe_by_pipe_scaled"]["cost"]
