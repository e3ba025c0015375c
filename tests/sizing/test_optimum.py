"""The search against every combination, each judged by plain SWMM."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from support.models import tree_network
from support.sizing import catalogue, cheapest_of_all, collector, flooded

import swmmext
from swmmext.friction import law
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.sizing.problem.basins import shaved_peak
from swmmext.sizing.problem.catalogue import MILLIMETRES
from swmmext.sizing.search.cheapest import cheapest
from swmmext.sizing.search.drainage import Drainage
from swmmext.sizing.search.estimate import LevelEstimate

FOUR = {0.3: 200, 0.45: 280, 0.6: 380, 0.8: 530}


@pytest.mark.parametrize(
    ("seed", "ordered"), [(21, False), (22, False), (23, False), (24, False), (25, True), (30, True)]
)
def test_five_pipes_cost_the_least_of_every_combination(tmp_path, seed, ordered):
    model, *_ = collector(tmp_path / "town.inp", seed)
    result = swmmext.size(model, sizes=catalogue(FOUR), no_smaller_downstream=ordered)
    assert result.solution
    assert result.summary["runs"] <= 60
    assert result.cost == pytest.approx(cheapest_of_all(tmp_path, seed, FOUR, 0.1, ordered))


def test_a_design_is_proven_only_when_every_cheaper_one_was_simulated(tmp_path):
    model, *_ = collector(tmp_path / "town.inp")
    two = {0.4: 250, 0.8: 530}
    proven = swmmext.size(model, sizes=catalogue(two))
    assert proven.summary["proven"]
    assert proven.cost == pytest.approx(cheapest_of_all(tmp_path, 1, two, 0.1))
    hurried = swmmext.size(model, sizes=catalogue(two), budget=5)
    assert hurried.summary["runs"] == 5
    assert not hurried.summary["proven"]


def test_a_tree_costs_less_than_pipe_by_pipe_and_does_not_flood(tmp_path):
    model = tree_network(tmp_path / "tree.inp", 25, load=4, hours=0.5)
    result = swmmext.size(model, out=tmp_path / "out", budget=15)
    assert flooded(model) > 0
    assert flooded(result.model) == 0
    assert result.cost < result.summary["pipe_by_pipe_scaled"]["cost"]


def test_sizing_a_sized_model_afresh_costs_no_more(tmp_path):
    first = swmmext.size(collector(tmp_path / "town.inp")[0], out=tmp_path / "out", budget=20)
    assert swmmext.size(first.model, budget=5).cost <= first.cost < first.summary["pipe_by_pipe"]["cost"]


def test_pipe_by_pipe_is_the_closed_form_for_the_flows_that_flooding_hides(tmp_path):
    model, *_ = collector(tmp_path / "town.inp")
    inp = InpFile.read(model)
    true_flows = np.cumsum([row.number(5) for row in inp.rows("INFLOWS")])
    schedule = swmmext.size(model, "power-law", max_fill=0.7, budget=4).schedule
    flows = schedule["design flow, m3/s"].to_numpy()
    assert flows == pytest.approx(true_flows, rel=0.06)
    needed = law("power-law").diameter_for(flows, [pipe.slope for pipe in read_network(inp).conduits], 0.7)
    assert list(schedule["pipe by pipe, mm"]) == [
        min(mm for mm in MILLIMETRES if mm >= 1000 * d) for d in needed
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_programme_finds_the_cheapest_design_of_its_estimate(seed):
    rng, pipes, sizes = np.random.default_rng(seed), 6, 4
    lower = np.array([rng.integers(link + 1) for link in range(pipes)])  # link i drains node i + 1
    way = Drainage(np.arange(1, pipes + 1), lower, [False] * pipes, np.arange(-1, pipes), list(range(pipes)))
    loss = -np.sort(-rng.uniform(0.01, 1, (pipes, sizes)))
    top, nothing = np.repeat(rng.uniform(1.5, 2.5, (pipes, 1)), sizes, axis=1), np.zeros_like(loss)
    heads = np.zeros(pipes + 1)
    estimate = LevelEstimate(way, heads, loss + rng.uniform(0, 0.5), loss, top, nothing + np.inf, nothing)
    costs = np.sort(rng.uniform(1, 9, (pipes, sizes)))
    feeds = [(link, below - 1) for link, below in enumerate(lower) if below and seed % 2]
    named = [SimpleNamespace(index=link) for link in range(pipes)]
    options = SimpleNamespace(pipes=named, costs=costs, feeds=feeds, diameters=nothing + np.arange(sizes))
    every = np.array(list(itertools.product(range(sizes), repeat=pipes)))
    allowed = estimate.shortfalls(every) <= 0
    for upper, below in feeds:
        allowed &= every[:, upper] <= every[:, below]
    chosen = cheapest(estimate, options, np.zeros(pipes, int), np.full(pipes, sizes - 1), top)
    assert costs[range(pipes), chosen].sum() == pytest.approx(
        costs[range(pipes), every[allowed]].sum(1).min()
    )


def test_a_basin_takes_the_top_off_a_triangular_hydrograph():
    flows = np.interp(np.arange(2001), [0, 1000, 2000], [0, 2, 0])
    assert shaved_peak(flows, 1.0, 500) == pytest.approx(1.0, rel=1e-3)  # a quarter of the volume
    assert (shaved_peak(flows, 1.0, 0), shaved_peak(flows, 1.0, 5000)) == (2, 0)
