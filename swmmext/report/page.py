"""One offline HTML page, in the look that every swmmext report shares."""

import json
import os
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from swmmext.files import write_atomic
from swmmext.report.cells import TableText, cell_text, table_cells
from swmmext.report.style import CONFIG, TEMPLATE, Figure, plain_figure


class Page:
    """A report, built from top to bottom. All text given to it is shown literally.

    The answer, warnings and notices come first on the page, whenever they are added.
    """

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._title_block: Mapping[str, str] = {}
        self._answer: list[str] = []
        self._warnings: list[str] = []
        self._notices: list[str] = []
        self._opening: list[str] = []
        self._sections: list[tuple[str, list[str]]] = []
        self._figures: list[Figure] = []
        self._tables: list[TableText] = []
        self._scripts: dict[str, Any] = {}

    def answer(self, *paragraphs: str) -> None:
        """The result in plain words. The first paragraph is the headline."""
        self._answer.extend(paragraphs)

    def warnings(self, messages: Iterable[str]) -> None:
        """Reasons to doubt the result, shown right below the answer."""
        self._warnings.extend([messages] if isinstance(messages, str) else messages)

    def notices(self, messages: Iterable[str]) -> None:
        """Things the reader should know, shown below the warnings."""
        self._notices.extend([messages] if isinstance(messages, str) else messages)

    def key_figures(self, *figures: tuple[str, str, str]) -> None:
        """A row of two to five tiles, each (label, value with its unit, note)."""
        self.block("key_figures", figures)

    def section(self, heading: str, text: str = "") -> None:
        """Start a section. What is added next goes into it."""
        self._sections.append((heading, []))
        if text:
            self.text(text)

    def heading(self, text: str) -> None:
        """A heading within a section."""
        self.block("heading", text)

    def text(self, text: str) -> None:
        """A paragraph."""
        self.block("text", text)

    def facts(self, facts: Mapping[str, Any]) -> None:
        """Names and their values."""
        self.block("facts", [(name, cell_text(value)) for name, value in facts.items()])

    def table(
        self, data: Any, caption: str = "", *, formats: Mapping[str, str] | None = None, shown: int = 25
    ) -> int:
        """A sortable table, from a list of dicts, a dict of columns or a DataFrame.

        Put units in the headings. `formats` maps a heading to a format such as ".2f".
        A long table shows its first `shown` rows, and the rest on request or in print. Returns its number.
        """
        cells = table_cells(data, formats or {}, shown)
        self._tables.append(cells)
        if cells.rows:
            self.block("table", len(self._tables) - 1, cells, caption)
        return len(self._tables) - 1

    def figure(self, figure: Any, caption: str = "", *, height: int | None = None) -> None:
        """A plotly figure, or its dict {"data": [...], "layout": {...}}. Put units on the axes.

        A dict's own "caption" follows `caption`.
        """
        if isinstance(figure, Mapping) and figure.get("caption"):
            caption = f"{caption} {figure['caption']}".strip()
        self._figures.append(plain_figure(figure))
        height = height or self._figures[-1]["layout"].get("height", 360)
        self.block("figure", len(self._figures) - 1, height, caption)

    def provenance(self, summary: Mapping[str, Any]) -> None:
        """The title block from a summary's `report`, and a closing section of `versions` and `inputs`."""
        self._title_block = summary.get("report", {})
        self.section("Versions and inputs")
        self.facts(summary.get("versions", {}))
        inputs = summary.get("inputs", {})
        self.table({"Input file": list(inputs), "SHA-256": list(inputs.values())})

    def block(self, macro: str, *arguments: Any) -> None:
        """Add one of the blocks in assets/blocks.html."""
        render = getattr(_templates().get_template("blocks.html").module, macro)
        (self._sections[-1][1] if self._sections else self._opening).append(render(*arguments))

    def script(self, name: str, data: Any) -> None:
        """Run assets/NAME.js, which finds `data` as `page.NAME`."""
        self._scripts[name] = data

    def html(self) -> str:
        """The whole page. plotly.js is in it if it has a figure."""
        data = {
            "template": TEMPLATE,
            "config": CONFIG,
            "figures": self._figures,
            "tables": [vars(table) for table in self._tables],
            **self._scripts,
        }
        scripts = [_asset(f"{name}.js") for name in ("page", *self._scripts)]
        if self._figures or self._scripts:
            from plotly.offline import get_plotlyjs

            scripts.insert(0, get_plotlyjs())
        encoded = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
        template = _templates().get_template("page.html")
        return template.render(
            title=self._title,
            subtitle=self._subtitle,
            title_block=self._title_block,
            answer=self._answer,
            warnings=list(dict.fromkeys(self._warnings)),
            notices=list(dict.fromkeys(self._notices)),
            opening=self._opening,
            sections=self._sections,
            style=_asset("page.css"),
            # With no "<" in it, no name can close the script element that holds the data.
            data=encoded.replace("<", "\\u003c"),
            scripts=scripts,
        )

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write the page, all or nothing."""
        write_atomic(Path(path), self.html())
        return Path(path)


def _asset(name: str) -> str:
    return (resources.files("swmmext.report") / "assets" / name).read_text(encoding="utf-8")


@cache
def _templates() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
