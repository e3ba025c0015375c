import pytest
from support.models import run_native
from swmmext.converters import build, export

from swmmext.inp.document import InpFile
from swmmext.inp.network import LINK_SECTIONS, NODE_SECTIONS
from swmmext.yamlfile import read_yaml

MODELS = """bellinge-small epa-example1 epa-example3-pump epa-example6-culvert epa-example8-cso
    extran8b-hotstart kinwave-102-lps pyswmm-lids pyswmm-pump-mgd routing-test1 routing-test3
    small-pump-fm steady-divider swmmio-extcntrl swmmio-state-plane user1 user2 user3 user4""".split()  # noqa: SIM905


@pytest.mark.filterwarnings("ignore::swmmext.errors.SwmmextWarning")
@pytest.mark.parametrize("name", MODELS)
def test_export_then_build_gives_the_same_results(public_model, tmp_path, name):
    model = public_model(name)
    rebuilt = []
    for form in ("model.yaml", "model.xlsx"):
        assert not export(model, tmp_path / "exported" / form).warnings
        rebuilt.append(build(tmp_path / "exported" / form, tmp_path / "rebuilt" / f"{form}.inp").model)

    assert rebuilt[0].read_bytes() == rebuilt[1].read_bytes()  # so one run speaks for both
    assert (
        run_native(rebuilt[0])[0].read_bytes() == run_native(model, tmp_path / "original.out")[0].read_bytes()
    )
    verbatim = read_yaml(tmp_path / "exported" / "model.yaml").data["verbatim"]
    assert not {*NODE_SECTIONS, *LINK_SECTIONS, "SUBCATCHMENTS", "RAINGAGES", "CURVES"} & set(verbatim)
    kept = [
        {s for s in InpFile.read(path).sections if InpFile.read(path).rows(s)} for path in (model, rebuilt[0])
    ]
    assert kept[0] <= kept[1]
