import json

import numpy as np
import pytest
from pyswmm import Links
from support.cli import invoke
from support.models import run_native, tree_network
from support.runs import depth_error_pct, edited
from support.windows import find_by_offset

import swmmext
from swmmext import InputError, SwmmextWarning
from swmmext.engine import library, records
from swmmext.engine.friction import FrictionArrays


@pytest.fixture
def model(tmp_path):
    return tree_network(tmp_path / "m.inp", 10)


def written(result):
    return result.outcome.out_path.read_bytes()


def test_records_found_by_offset_give_the_same_run(model, monkeypatch):
    by_symbol = swmmext.run(model, "power-law")
    find_by_offset(monkeypatch)
    by_offset = swmmext.run(model, "power-law", coupling="exact")
    assert written(by_offset) == written(by_symbol) != run_native(model)[0].read_bytes()


def unknown_version(monkeypatch):
    monkeypatch.setattr(library, "version", lambda: "5.3.0")


def unknown_dll(monkeypatch):
    monkeypatch.setattr(records, "load_address", lambda: 8)  # reading near this address would crash
    monkeypatch.setattr(records, "OFFSETS", {"another hash": {"Conduit": 0, "Link": 8}})


def moved_field(record, field):
    def move(monkeypatch):
        dtype = getattr(records, record)
        fields = {name: (kind.str, at + 8 * (name == field)) for name, (kind, at) in dtype.fields.items()}
        monkeypatch.setattr(records, record, records._record(dtype.itemsize, **fields))

    return move


FAULTS = {"version": unknown_version, "hash": unknown_dll, "q_full": moved_field("LINK", "q_full")} | {
    field: moved_field("CONDUIT", field)
    for field in ("length", "n", "barrels", "rough_factor", "beta", "q_max")
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_an_engine_that_is_not_known_falls_back_and_is_not_written_to(model, monkeypatch, fault):
    with pytest.warns(SwmmextWarning, match="approximate"):
        portable = swmmext.run(model, "power-law", coupling="portable")
    fault(monkeypatch)
    advance, seen = FrictionArrays.advance, set()

    def watched(friction, *arguments):
        seen.add((len(friction.targets), len(friction.losses)))
        return advance(friction, *arguments)

    monkeypatch.setattr(FrictionArrays, "advance", watched)
    with pytest.warns(SwmmextWarning, match="approximate.*wrong by.*For the exact coupling"):
        result = swmmext.run(model, "power-law")
    assert result.summary["coupling"] == "portable"
    assert written(result) == written(portable)
    with pytest.raises(InputError, match="exact coupling cannot be used"):
        swmmext.run(model, "power-law", coupling="exact")
    assert seen == {(0, 10)}


def test_the_portable_warning_reaches_the_terminal_the_summary_and_the_report(model, tmp_path):
    done = invoke("compare", model, "--friction", "power-law", "--coupling", "portable", "-o", tmp_path / "o")
    summary = json.loads((tmp_path / "o" / "summary.json").read_text(encoding="utf-8"))
    assert (done.status, summary["coupling"]) == (0, "portable")
    for text in (
        done.stderr,
        summary["warnings"][0],
        (tmp_path / "o" / "report.html").read_text(encoding="utf-8"),
    ):
        assert "this result is approximate" in text


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
def test_portable_follows_exact_with_the_users_own_losses_and_limits(tmp_path):
    model = tree_network(tmp_path / "m.inp", load=0.6, extra="[LOSSES]\nP1 0 0 8\nP2 3 3 0\n")
    model = edited(model, "l.inp", ("0.013 0 0\nP6", "0.013 0 0 0 0.03\nP6"))
    exact, portable = (swmmext.run(model, "power-law", coupling=name) for name in ("exact", "portable"))
    assert depth_error_pct(portable.outcome.out_path, exact.outcome.out_path) < 1
    assert portable.links.loc["P5", "peak_flow"] == pytest.approx(0.03)


def test_the_state_in_the_records_is_that_of_the_public_api(model):
    states = []
    with swmmext.Simulation(model, roughness=lambda state: states.append(state) or state.n) as simulation:
        links = list(Links(simulation))
        for _ in range(100):
            next(simulation)
        depths, flows = [link.depth for link in links], [link.flow for link in links]
        next(simulation)
    assert states[-1].depth == pytest.approx(depths, rel=1e-12)
    assert states[-1].flow == pytest.approx(flows, rel=2e-4)  # SWMM rounds its factor for m3/s
    assert min(flows) > 0


def test_no_address_outlives_the_project(model):
    with swmmext.Simulation(model, friction="power-law") as simulation:
        next(simulation)
        friction = simulation._session.friction
        assert np.all(friction.targets["beta_at"] > 0)
        assert len(friction.targets) == 10
    assert len(friction.targets) == 0
