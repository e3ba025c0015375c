"""Two different models, before and after: one pipe and node are removed, and others are added."""

import numpy as np
import pytest
from support.models import long_pipe
from support.results import before_and_after, compared, edited

from swmmext import InputError
from swmmext.cli.summaries import print_comparison
from swmmext.results import variables

LABELS = ("before", "after")


@pytest.fixture(scope="module")
def works(tmp_path_factory):
    return before_and_after(tmp_path_factory.mktemp("works"))


@pytest.mark.parametrize(("kind", "removed", "added"), [("node", "J1", "NEW"), ("link", "C1", "D1")])
def test_every_variable_is_each_runs_own(works, kind, removed, added):
    table, before, after = (getattr(each, f"{kind}s") for each in (works, works.native, works.extended))
    assert table.runs[table.runs != "both"].to_dict() == {removed: "before", added: "after"}
    for key, variable in variables.variables(kind).items():
        if variable.of_law:
            assert table[key].equals(after[key].reindex(table.index))
            continue
        assert table[f"{key}_before"].equals(before[key].reindex(table.index))
        assert table[f"{key}_after"].equals(after[key].reindex(table.index))
        change = (after[key] - before[key]).reindex(table.index)
        expected = change.dt.total_seconds() / 60 if variable.is_time else change
        np.testing.assert_allclose(table[f"{key}_change"], expected, atol=1e-9)


def test_a_new_variable_needs_no_other_edit(works, monkeypatch):
    count = variables.Variable("node", "floods", "", "", lambda run: (run.nodes["flooded_volume"] > 0) * 1)
    monkeypatch.setattr(variables, "VARIABLES", [*variables.VARIABLES, count])
    nodes = type(works)(works.native, works.extended, {}, works.folder, labels=LABELS).nodes
    assert nodes.floods_change["J0"] == -1
    assert np.isnan(nodes.floods_after["J1"])


def test_totals_count_the_objects_of_one_run(works):
    found = works.findings()
    for label, run in zip(LABELS, (works.native, works.extended), strict=True):
        assert found["flooded_volume"][label] == pytest.approx(run.nodes.flooded_volume.sum())
        assert found["surcharged_nodes"][label] == (run.nodes.hours_surcharged > 0).sum()
    assert "J1" in {row["node"] for row in found["no_longer_surcharged"]}


def test_the_text_uses_the_labels(works, capsys):
    print_comparison(works)
    text = str(works)
    assert text.startswith("In the 'after' run, the flooding stops: the 'before' run floods")
    assert "Only the 'before' run has 1 node (J1) and 1 link (C1)." in text
    assert "Only the 'after' run has 1 node (NEW) and 1 link (D1)." in text
    everything = f"{text}{capsys.readouterr().out}{works.findings()}{list(works.nodes)}".lower()
    assert not any(word in everything for word in ("native", "extended", "structure"))


def test_the_map_has_both_networks(works):
    layers = {trace.name: trace for trace in works.plot_map().data if trace.meta == "node"}
    removed, added = layers["only in “before”"], layers["only in “after”"]
    assert (removed.hovertext, added.hovertext) == (("J1",), ("NEW",))
    assert removed.x == added.x and removed.y[0] < added.y[0]


@pytest.mark.parametrize(("nodes", "run", "height"), [("J0,NEW", "after", 0.8), ("J0,J1", "before", 0.5)])
def test_the_profile_has_the_pipes_of_the_run_with_its_nodes(works, nodes, run, height):
    layers = {trace.name: trace for trace in works.plot_profile(nodes).data}
    assert layers["conduit"].y[3] - layers["conduit"].y[0] == pytest.approx(height)
    assert "deposit" not in layers
    line = layers[f"{run}, peak"]
    np.testing.assert_allclose(line.y, works.nodes[f"peak_head_{run}"][list(line.text)], atol=1e-4)
    with pytest.raises(InputError, match="neither run has all"):
        works.plot_profile("J1,NEW")


def test_different_periods_are_pointed_out(tmp_path):
    model = long_pipe(tmp_path / "a.inp", reaches=2)
    shorter = edited(model, "b.inp", ("END_TIME 01:00:00", "END_TIME 00:30:00"))
    assert "cover different periods" in str(compared(model, shorter, noise=False, labels=LABELS))


def test_unusable_labels_are_refused(works):
    for labels in (("a", "a"), ("a", "change"), ("a", "<b>")):
        with pytest.raises(InputError, match="labels"):
            type(works)(works.native, works.extended, {}, works.folder, labels=labels)
