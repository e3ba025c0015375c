"""A name, a pattern or a tag selects the same conduits wherever it is written."""

import pytest
from support.models import long_pipe

from swmmext.inp.network import read_network
from swmmext.study import load, make_plan

NAMES = {"C0": "К1", "C1": "К2", "C2": "K3", "C3": "Л1"}  # the third K is Latin
TAGS = "[TAGS]\nLink C0 Старий-бетон\nLink C2 старий-чавун\nLink C3 новий\n"


@pytest.mark.parametrize(
    ("key", "pattern", "expected"),
    [
        ("names", "к*", {"К1", "К2"}),
        ("names", "к1", {"К1"}),
        ("names", "?1", {"К1", "Л1"}),
        ("tags", "НОВИЙ", {"Л1"}),
        ("tags", "старий-*", {"К1", "K3"}),
    ],
)
def test_a_rule_a_path_and_keep_select_alike(tmp_path, key, pattern, expected):
    text = long_pipe(tmp_path / "m.inp", reaches=4, extra=TAGS).read_text(encoding="utf-8")
    for old, new in NAMES.items():
        text = text.replace(f"{old} ", f"{new} ")
    (tmp_path / "m.inp").write_text(text, encoding="utf-8")
    selector = f"{{{key}: ['{pattern}']}}"
    study = (
        f"model: m.inp\nfriction: {{law: power-law, conduits: {selector}}}\nsizing: {{keep: {selector}}}\n"
    )
    (tmp_path / "study.yaml").write_text(study, encoding="utf-8")
    path = f"conduits.{'tag:' if key == 'tags' else ''}{pattern}.roughness"

    study = load(tmp_path / "study.yaml", set={path: 0.02})

    network = read_network(study.read_model())
    assert set(make_plan(study).laws) == expected
    assert {conduit.name for conduit in network.conduits if conduit.n == 0.02} == expected
    assert {conduit.name for conduit in study.sizing.keep.select(network)} == expected
