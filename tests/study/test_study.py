import json
from pathlib import Path

import jsonschema
import pytest
from support.cli import invoke
from support.models import long_pipe
from support.runs import edited

from swmmext import InputError
from swmmext.friction import LAWS
from swmmext.study import load, make_plan
from swmmext.yamlfile import read_yaml

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def study(tmp_path):
    model = long_pipe(
        tmp_path / "plain.inp",
        reaches=6,
        units="CFS",
        extra="[TAGS]\nLink C1 old\nLINK c2 Old\nNode J1 new\n",
    )
    size = f"CIRCULAR {0.5 / 0.3048}"
    edited(
        model,
        "m.inp",
        (f"C2 {size}", "C2 CIRCULAR 0.984"),
        (f"C3 {size}", "C3 EGG 2"),
        ("C4 ", "007 "),
        ("C5 ", "K[1] "),
    )

    def write(text):
        (tmp_path / "study.yaml").write_text(f"version: 1\nmodel: m.inp\n{text}\n", encoding="utf-8")
        return tmp_path / "study.yaml"

    return write


def laws(path, **more):
    return {name: law.label for name, law in make_plan(load(path, **more)).laws.items()}


@pytest.mark.parametrize(
    ("selector", "expected"),
    [
        ("{names: [c0, 007]}", "C0 007"),
        ("{names: 'C?'}", "C0 C1 C2 C3"),
        ("['K[1]']", "K[1]"),
        ("{tags: OLD}", "C1 C2"),
        ("{shapes: [egg]}", "C3"),
        ("{diameter: 300 mm}", "C2"),
        ("{diameter: {min: 0.55}}", "C3"),
        ("{diameter: [0.4, 0.5], tags: [old]}", "C1"),
    ],
)
def test_selection(study, selector, expected):
    assert list(laws(study(f"friction: [{{law: colebrook, conduits: {selector}}}]"))) == expected.split()


def test_a_later_rule_wins_where_its_law_applies(study):
    found = laws(study("friction:\n- colebrook\n- {law: power-law, conduits: {names: [C0, C3]}}"))
    assert (found["C0"], found["C1"], found["C3"]) == ("power-law", "colebrook", "colebrook")


def test_values_per_conduit_from_a_table(study, tmp_path):
    text = "Обстеження\n\nConduit;Roughness, mm;Note\nc0;1,5;x\n007;3;\nC1;;\n"
    (tmp_path / "k.csv").write_bytes(text.encode("utf-16"))
    assert laws(study("friction: [{law: colebrook, roughness: 2 mm, table: k.csv}]")) == {
        "C0": "colebrook:roughness=0.0015",
        "007": "colebrook:roughness=0.003",
        "C1": "colebrook:roughness=0.002",
    }


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("name,roughness\nC0,0.001\nC9,0.001", "row 3.*no conduit 'C9'"),
        ("name,roughness\nC0,0.001\nc0,0.002", "row 3.*twice"),
        ("name,roughness\nC0,-1", "row 2, column 'roughness'"),
        ("name,roughness\nC0,1.5", "row 2, column 'roughness'.*mm"),
        ("name,n\nC0,0.013", "no column with a parameter"),
    ],
)
def test_a_faulty_table_names_the_cell(study, tmp_path, rows, said):
    (tmp_path / "k.csv").write_text(rows, encoding="utf-8")
    with pytest.raises(InputError, match=said):
        laws(study("friction: [{law: colebrook, table: k.csv}]"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("frction: power-law", "line 3: unknown key 'frction'. Did you mean 'friction'"),
        ("friction:\n- law: powerlaw", "line 4: .*Did you mean 'power-law'"),
        ("friction:\n- law: colebrook\n  roughnes: 1 mm", "line 5: .*Did you mean 'roughness'"),
        ("friction:\n- law: colebrook\n  roughness: 1 L/s", "line 5: .*not a unit of length"),
        ("friction:\n- law: manning\n  n: .nan", "line 5: .*not a number"),
        ("friction:\n- law: manning\n  conduits:\n    tag: [old]", "line 6: .*Did you mean 'tags'"),
        (
            "friction:\n- manning\n- {law: manning, conduits: {tags: [olde]}}",
            "line 5: no conduit has the tag",
        ),
        ("friction:\n- {law: manning, conduits: {shapes: [ARCH]}}", "line 4: .*selects no conduit"),
        ("friction:\n- {law: manning, conduits: {shapes: [EG]}}", "Did you mean 'EGG'"),
        ("friction:\n- {law: manning, conduits: {diameter: 600}}", "600 mm"),
        ("friction:\n- {n: 0.013}", "line 4: .*names no law"),
        ("friction: silted:deposit=0.4", "conduit 'C2' of 0.29"),
        ("structures:\n  p: {type: bypas-plant, at: OUT}", "line 4: .*Did you mean 'bypass-plant'"),
        (
            "structures:\n  p:\n    type: bypass-plant\n    at: OUT\n    bypass: {diamter: 1}",
            "line 7: .*'diameter'",
        ),
        ("structures: [a]", "line 3: structures are listed by name"),
        ("encoding: klingon", "line 3: .*unknown encoding"),
    ],
)
def test_a_typo_gets_its_line_and_a_suggestion(study, text, said):
    with pytest.raises(InputError, match=said):
        laws(study(text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("version: 2\nmodel: m.inp", "Upgrade"),
        ("nodes: n.csv", "swmmext build"),
        ("- a", "not a study"),
        ("model: no.inp", "line 1: .*not exist"),
    ],
)
def test_other_kinds_of_yaml(tmp_path, text, said):
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=said):
        load(tmp_path / "s.yaml")


def test_set_reaches_rules_structures_and_the_model(study):
    path = study(
        "friction: [colebrook, {law: silted, deposit: 0.1, conduits: C0}]\n"
        "structures: {plant: {type: bypass-plant, at: OUT}}"
    )
    changes = {
        "friction.roughness": "3 mm",
        "friction.1.deposit": "null",
        "friction.1.deposit_ratio": "0,2",
        "structures.plant.bypass.diameter": "0.18",
        "conduits.C1.length": "50 m",
    }
    changed, before = load(path, set=changes), load(path)
    assert [rule.law.label for rule in changed.friction] == [
        "colebrook:roughness=0.003",
        "silted:deposit_ratio=0.2",
    ]
    assert changed.value("structures.plant.bypass.diameter") == 0.18
    assert changed.value("structures.plant.bypass.length") == before.value("structures.plant.bypass.length")
    assert make_plan(changed).native().network.link("C1").length == pytest.approx(50)


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        ("friction.0.k", 1, "no 'k'"),
        ("friction.3.n", 1, "no '3'"),
        ("friction.0.n", -1, "greater"),
        ("structure.p.x", 1, "structures"),
    ],
)
def test_a_wrong_set_is_refused(study, path, value, said):
    with pytest.raises(InputError, match=said):
        laws(study("friction: manning"), set={path: value})


def test_a_study_is_saved_as_it_was_read(tmp_path):
    original = load(ROOT / "tests" / "formats" / "study-1" / "study.yaml")
    (tmp_path / "copy.yaml").write_text(original.to_yaml(tmp_path), encoding="utf-8")
    assert dict(load(tmp_path / "copy.yaml")) == dict(original)


def test_format_1_still_opens():
    study = load(ROOT / "tests" / "formats" / "study-1" / "study.yaml")
    found = {name: law.label for name, law in make_plan(study).laws.items()}
    assert found == {"C0": "power-law", "C1": "silted:deposit_ratio=0.15", "C2": "colebrook:roughness=0.002"}
    assert study.structures["plant"].bypass.diameter == 0.21
    assert (study.calibration.budget, len(study.parameters), len(study.events)) == (60, 2, 1)
    assert study.self_cleansing.velocity == 0.7


def test_the_published_schema_is_current_and_tells_right_from_wrong():
    published = (ROOT / "docs" / "study.schema.json").read_text(encoding="utf-8")
    schema = json.loads(published)
    assert set(schema["$defs"]["Rule"]["properties"]["law"]["enum"]) <= set(LAWS.names())
    assert json.loads(invoke("schema").stdout) == schema, "run: swmmext schema > docs/study.schema.json"
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    validator.validate(read_yaml(ROOT / "tests" / "formats" / "study-1" / "study.yaml").data)
    for wrong in (
        {"friction": [{"law": "colebrook", "k": 1}]},
        {"structures": {"p": {"type": "pond"}}},
        {"modell": 1},
    ):
        assert not validator.is_valid({"model": "m.inp"} | wrong)


def test_inlets_that_keep_the_streets_own_n_are_warned_of(tmp_path):
    extra = "[STREETS]\nHalf 6 0.15 4 0.016\n[INLETS]\nG GRATE 1 1 P_BAR-50\n[INLET_USAGE]\nc1 G J0\n"
    model = long_pipe(tmp_path / "m.inp", reaches=3, shape=("STREET", "Half", 0, 0, 0), extra=extra)
    assert "The inlets in C1 still capture" in make_plan(load(model, "colebrook")).warnings[0]
    assert make_plan(load(model, {"law": "colebrook", "conduits": ["C0"]})).warnings == []


def test_a_normal_outfall_that_silt_turns_into_a_free_fall_is_warned_of(tmp_path):
    model, silted = long_pipe(tmp_path / "m.inp", reaches=2), {"law": "silted", "deposit_ratio": 0.1}
    assert "NORMAL outfall a free fall with no depth (OUT)" in make_plan(load(model, silted)).warnings[0]
    assert make_plan(load(model, silted | {"conduits": ["C0"]})).warnings == []
    assert make_plan(load(long_pipe(model, stage=0.3), silted)).warnings == []


@pytest.mark.parametrize(
    ("spec", "ending"),
    [
        ("manning:n=70", "not 70.0"),
        ("colebrook:viscosity=1.3", "in m2/s."),
        ("colebrook:roughness=2", "mm'."),
    ],
)
def test_the_hint_for_a_large_number_fits_its_unit(tmp_path, spec, ending):
    with pytest.raises(InputError) as refusal:
        load(long_pipe(tmp_path / "m.inp"), spec)
    assert str(refusal.value).endswith(ending)


def test_a_path_into_a_section_that_is_absent_says_so(tmp_path):
    with pytest.raises(InputError, match="the study has no `friction`"):
        load(long_pipe(tmp_path / "m.inp"), set={"friction.0.deposit": 0.1})
