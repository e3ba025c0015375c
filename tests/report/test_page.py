import json
import re

import numpy as np
import pandas as pd
import pytest

from swmmext.report import Page
from swmmext.report.cells import table_cells
from swmmext.report.style import plain_figure

HOSTILE = "</script><b id=x>&amp;{{7*7}}"


def test_users_text_stays_text_everywhere():
    page = Page(HOSTILE, HOSTILE)
    for add in (page.answer, page.warnings, page.notices, page.section, page.heading, page.text):
        add(HOSTILE)
    page.facts({HOSTILE: HOSTILE})
    page.key_figures((HOSTILE,) * 3)
    page.table([{HOSTILE: HOSTILE}], HOSTILE)
    page.provenance({"versions": {HOSTILE: HOSTILE}, "inputs": {HOSTILE: HOSTILE}})
    html = page.html()
    assert "<b id" not in html
    assert html.count("&lt;/script&gt;&lt;b id=x&gt;&amp;amp;{{7*7}}") == 21
    data = json.loads(re.search(r'id="page-data">(.*?)</script>', html)[1])
    assert data["tables"][0]["rows"] == [[HOSTILE]]


def test_the_answer_and_warnings_come_first_and_plotly_only_with_a_figure(tmp_path):
    page = Page("Title")
    page.section("Details")
    page.warnings(["Doubt \udcff"])
    page.answer("Headline")
    html = page.write(tmp_path / "r.html").read_text(encoding="utf-8")
    assert html.index("Headline") < html.index("Doubt \ufffd") < html.index("Details")
    assert len(html) < 50_000


def test_a_figure_becomes_json_with_literal_labels():
    trace = {
        "x": pd.date_range("2024-01-01", periods=2),
        "y": np.array([1.5, np.nan], dtype=np.float32),
        "text": ["<a href='x'>", "a\nb"],
        "hovertemplate": "%{y}<extra></extra>",
        "marker": {"size": np.int64(4), "opacity": np.float32(0.5)},
    }
    assert json.loads(json.dumps(plain_figure({"data": [trace]}), allow_nan=False))["data"] == [
        {
            "x": ["2024-01-01T00:00:00", "2024-01-02T00:00:00"],
            "y": [1.5, None],
            "text": ["&lt;a href='x'&gt;", "a<br>b"],
            "hovertemplate": "%{y}<extra></extra>",
            "marker": {"size": 4, "opacity": 0.5},
        }
    ]


@pytest.mark.parametrize(
    ("values", "texts", "numeric"),
    [
        ([0.3, 0.45, None], ["0.30", "0.45", ""], True),
        ([1, 20000], ["1", "20000"], True),
        ([1.31e-6, 0.002, 1234.56], ["1.310e-06", "0.002", "1235"], True),
        ([12.3456, float("inf"), np.nan], ["12.35", "inf", ""], True),
        ([True, np.False_], ["yes", "no"], False),
        (["007", 1.5], ["007", "1.5"], False),
    ],
)
def test_cells(values, texts, numeric):
    cells = table_cells({"a": values}, {}, 25)
    assert ([row[0] for row in cells.rows], cells.numeric) == (texts, [numeric])


def test_rows_columns_and_frames_give_one_table():
    columns = {"name": ["a", "b"], "cost": [1200.4, 5.0]}
    frame = pd.DataFrame(columns)
    for data in (columns, frame, frame.set_index("name"), frame.to_dict("records")):
        assert table_cells(data, {"cost": ",.0f"}, 25).rows == [("a", "1,200"), ("b", "5")]
