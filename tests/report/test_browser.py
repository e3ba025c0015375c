"""The report as a reader meets it, in Chromium with no network. `open_page` fails on a console error."""

from itertools import pairwise

import numpy as np
import pytest
from support.models import long_pipe, tree_network
from support.processes import wait_until
from support.results import before_and_after, compared, edited

from swmmext.comparison.page import hydrographs
from swmmext.report import Page

NAME = "<script>alert(1)</script>"
LINK = "<b>P&lt%{x}"
SUMMARY = {
    "warnings": ["The result is approximate."],
    "notices": ["A <i>note</i>.", "1.5e-06 ft³/s on 2024-01-01, " * 20],
    "report": {"project": NAME, "revision": "1.10"},
}

SCREEN_POINT = """([kind, name]) => {
  const map = document.getElementById("map");
  map.scrollIntoView();
  const named = (text) => text.split(":")[0] === name;
  const trace = map.data.find((t) => t.meta === kind && t.hovertext.some(named));
  const k = trace.hovertext.findIndex(named);
  const { xaxis, yaxis } = map._fullLayout;
  const box = map.getBoundingClientRect();
  return [box.x + xaxis._offset + xaxis.l2p(trace.x[k]), box.y + yaxis._offset + yaxis.l2p(trace.y[k])];
}"""

# The numbers, with their units, that stand on two lines.
BROKEN_NUMBERS = r"""() => {
  const [texts, broken] = [document.createTreeWalker(document.querySelector("main"), 4), []];
  while (texts.nextNode()) {
    for (const found of texts.currentNode.data.matchAll(/\b\d[\d.e-]*( ft\S*\w)?/g)) {
      const range = new Range();
      range.setStart(texts.currentNode, found.index);
      range.setEnd(texts.currentNode, found.index + found[0].length);
      if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) broken.push(found[0]);
    }
  }
  return broken;
}"""
SHOWN_BOXES = """(all) => all.filter((e) => e.checkVisibility({ visibilityProperty: true }))
  .map((e) => ({ text: e.textContent, ...e.getBoundingClientRect().toJSON() }))"""


@pytest.fixture(scope="module")
def storm(tmp_path_factory):
    model = tree_network(tmp_path_factory.mktemp("storm") / "plain.inp", 12, units="CFS", load=1.6)
    comparison = compared(
        edited(model, "town.inp", ("N12 ", f"{NAME} "), ("P12 ", f"{LINK} ")),
        friction="manning:n=0.02",
        summary=SUMMARY,
    )
    comparison.write_report(comparison.folder / "report.html", NAME)
    return comparison


def click_on_map(page, kind, name):
    escaped = name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    page.mouse.move(*page.evaluate(SCREEN_POINT, [kind, escaped]))
    page.wait_for_selector("#map .hovertext")
    page.mouse.down()
    page.mouse.up()
    page.get_by_role("heading", name=f"{kind.capitalize()} {name}", exact=True).wait_for()


def traces(page, plot):
    found = page.evaluate("id => document.getElementById(id).data.map((t) => [t.name, t.x, t.y])", plot)
    return {name: (np.array(x, float), np.array(y, float)) for name, x, y in found}


def on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    fitted = "(e) => !e.clientWidth || e.layout.height === e.clientHeight && e.layout.width === e.clientWidth"
    wait_until(lambda: page.locator(".js-plotly-plot").evaluate_all(f"(all) => all.every({fitted})"), 15)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def on_paper(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")


def test_click_slide_sort_and_print(storm, open_page):
    page = open_page(storm.folder / "report.html")
    assert page.locator("#title-block div > *").all_inner_texts() == ["Project", NAME, "Revision", "1.10"]
    assert page.locator("#answer p").all_inner_texts() == storm.answer()
    assert page.locator("#warnings").bounding_box()["y"] < 450
    assert "A <i>note</i>." in page.inner_text("#notices")

    click_on_map(page, "node", NAME)
    assert page.text_content("#map .hovertext").startswith(f"{NAME}: +")
    drawn, depths = traces(page, "hydrograph-0"), storm.node_series("depth", NAME)
    for run in depths:
        np.testing.assert_allclose(drawn[run][0], np.arange(1, 61))
        np.testing.assert_allclose(drawn[run][1], depths[run], atol=depths[run].max() / 65535)
        assert drawn[f"{run}, peak"][1] == pytest.approx(storm.nodes.loc[NAME, f"peak_depth_{run}"])
    assert page.text_content("#hydrograph-0 .ytitle") == "Depth (ft)"

    page.check("[name=map][value=flow]")
    click_on_map(page, "link", LINK)
    assert page.text_content("#map .hovertext").startswith(f"{LINK}: ")
    assert traces(page, "hydrograph-0")["native"][1].max() == pytest.approx(
        storm.link_series("flow", LINK).native.max()
    )

    assert page.text_content("#profile .xtitle") == f"Distance from {NAME} (ft)"
    page.locator("#profile-time").fill("20")
    assert page.inner_text("#profile-label") == "2024-01-01 00:20"
    heads = storm.node_series("head", NAME).iloc[19]
    assert [traces(page, "profile")[run][1][0] for run in heads.index] == pytest.approx(list(heads), abs=1e-3)
    page.click("#profile-peak")
    assert "native" not in traces(page, "profile")

    table = page.locator(".table", has_text="Nodes, the most affected first")
    table.get_by_text("Change (ft)").click()
    table.get_by_text("Change (ft)").click()
    changes = storm.nodes.peak_depth_change.round(3)[table.locator("td:first-child").all_inner_texts()]
    assert changes.is_monotonic_increasing
    table.get_by_text("N3", exact=True).click()
    assert page.inner_text("#selected") == "Node N3"

    on_a_phone(page)
    assert page.evaluate(BROKEN_NUMBERS) == []
    tile = page.locator(".key-figures strong .whole").first
    assert tile.evaluate("e => getComputedStyle(e).display") == "inline"
    area = page.evaluate("document.getElementById('map')._fullLayout._size")
    legend, frame = (page.locator(part).bounding_box() for part in ("#map .legend .bg", "#map"))
    assert min(area["w"], area["h"] + 100) > 300
    assert legend["y"] >= frame["y"] + area["t"] + area["h"]

    on_paper(page)
    assert page.locator("#hydrograph-0 .main-svg").first.bounding_box()["width"] < 340
    widths = page.evaluate("[...document.querySelectorAll('.main-svg, table')].map((e) => e.clientWidth)")
    assert 0 < max(widths) <= 680  # 180 mm: A4 less its margins


def test_before_and_after_with_removed_and_added_objects(tmp_path, open_page):
    works = before_and_after(tmp_path)
    works.write_report(tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    for name, run, absent in (("J1", "before", "after"), ("NEW", "after", "before")):
        click_on_map(page, "node", name)
        drawn = traces(page, "hydrograph-0")
        assert drawn[run][1].max() == pytest.approx(works.node_series("depth", name)[run].max())
        assert absent not in drawn
    page.locator("#profile-time").fill("20")
    assert traces(page, "profile")["before"][1][0] == pytest.approx(
        works.node_series("head", "J0").before.iloc[19], abs=1e-3
    )
    text = page.inner_text("main").lower()
    assert not any(word in text for word in ("native", "extended", "structure"))


def test_wide_and_long_tables_on_paper(tmp_path, open_page):
    report = Page("Sweep")
    report.table([{f"peakoutflow{column}": 1234.5 for column in range(16)}])
    for count in (84, 1001):
        report.table({"Pipe": [f"P{row}" for row in range(count)]})
    page = open_page(report.write(tmp_path / "report.html"))
    wide, schedule, long = page.locator(".table").all()
    assert wide.locator("table").bounding_box()["width"] > 1100
    on_paper(page)
    assert wide.locator("table").bounding_box()["width"] <= 680
    assert [table.locator("tbody tr").count() for table in (schedule, long)] == [84, 1000]
    assert "rows" not in schedule.inner_text()
    assert long.inner_text().startswith("Only 1000 of 1001 rows are printed.")
    # Chromium repeats a header without its buttons.
    assert long.locator("th button").evaluate("e => getComputedStyle(e).display") == "contents"

    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.emulate_media(media="screen")
    assert schedule.locator("tbody tr").count() == 25
    schedule.get_by_label("Filter rows").fill("P8")
    on_paper(page)
    assert "Only 5 of 84 rows are printed, with the filter “P8”." in schedule.inner_text()


def test_thinned_and_omitted_series(tmp_path, open_page, monkeypatch):
    for name, value in {"POINT_BUDGET": 3600, "_FAVOURED": 1}.items():
        monkeypatch.setattr(hydrographs, name, value)
    comparison = compared(tree_network(tmp_path / "m.inp", 40, report=5), friction="manning:n=0.015")
    comparison.write_report(tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    note = page.inner_text("#selection .caption")
    assert "720 values are thinned to 40" in note
    assert "The 65 objects that changed least have no hydrograph" in note

    table = page.locator(".table", has_text="Links, the most affected first")
    table.get_by_text("Show all").click()
    names = table.locator("td:first-child").all_inner_texts()
    assert len(names) == 40
    for name, points in ((names[0], 300), (names[5], 40)):
        page.fill("#find", name.lower())
        page.press("#find", "Enter")
        (minutes, flows), whole = (
            traces(page, "hydrograph-0")["extended"],
            comparison.link_series("flow", name),
        )
        assert 0.75 * points < len(flows) <= points
        assert flows.max() == pytest.approx(whole.extended.max(), rel=1e-6)
        at_those_times = whole.extended.to_numpy()[np.rint(minutes * 12).astype(int) - 1]
        np.testing.assert_allclose(flows, at_those_times, atol=flows.max() / 65535)
    table.get_by_label("Filter rows").fill(names[-1])
    table.get_by_text(names[-1], exact=True).click()
    assert "hydrographs are not in this file" in page.inner_text("#selected-facts")

    # Crowd the profile's names, as a long path or a zoom does.
    on_a_phone(page)
    page.evaluate("Plotly.relayout('profile', {'xaxis.range': [-1000, 9000]}).then(() => null)")
    labels = page.locator("#profile .x2tick text")
    shown = labels.evaluate_all(SHOWN_BOXES)
    assert 2 <= len(shown) < labels.count()
    assert [shown[end]["text"] for end in (0, -1)] == [labels.nth(end).text_content() for end in (0, -1)]
    assert all(a["right"] <= b["left"] for a, b in pairwise(shown))


def test_one_period_no_coordinates_and_a_structure_in_a_notebook(tmp_path, open_page):
    model = long_pipe(tmp_path / "m.inp", reaches=2, flow=0.05, hours=0.25, report=900)
    comparison = compared(model, structures={"plant": {"type": "bypass-plant", "at": "OUT"}})
    (tmp_path / "notebook.html").write_text(
        f"<meta charset=utf-8>{comparison._repr_html_()}", encoding="utf-8"
    )
    frame = open_page(tmp_path / "notebook.html").frame_locator("iframe")
    assert frame.locator("#hydrograph-0 .point").count() >= 2
    assert "part of a structure" in frame.locator("#map .legend").text_content()
    assert "schematic" in frame.locator("figcaption").first.inner_text()
    assert frame.locator("[data-figure] .ytitle").all_text_contents() == ["Level (m)", "Flow (m³/s)"]
