"""Pages of sections, charts and tables, as one file that needs no other."""

import json
import re
from dataclasses import dataclass, field
from html import unescape
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from ..._wording import percent
from .style import Chart

SIGNATURE = '<meta name="generator" content="oemof-mgrid {}">'
WHOLE = "{:,.0f}"
TENTHS = "{:,.1f}"
PERCENT = "{:.1%}"
PU = "{:.4f}"
TEXT = ""
_LONG_WORD = re.compile(r"\S{25}")
_SHARE = re.compile(r"\{:\.(\d)%\}")
_ASSETS = files(__package__) / "assets"
_SCRIPTS = "tables.js", "charts.js", "dispatch.js", "page.js"


class Hyperlink(str):
    """A cell's text that leads to ``href``."""

    href: str

    def __new__(cls, text: Any, href: str = "") -> "Hyperlink":
        link = super().__new__(cls, text)
        link.href = href
        return link


def shown(value: Any, pattern: str = WHOLE) -> str:
    """A value as the page prints it. What is missing is a dash."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "\N{EN DASH}"
    if isinstance(value, str) or not pattern:
        return value if isinstance(value, Hyperlink) else str(value)
    share = _SHARE.fullmatch(pattern)
    text = percent(value, int(share[1])) if share else pattern.format(value)
    return text if any(digit in text for digit in "123456789") else pattern.format(0)


@dataclass
class Table:
    """A DataFrame with the headings and formats in which a page shows it.

    ``columns`` has each column's heading and its format; ``TEXT`` is set flush left.

    With ``totals``, the last row is the sum of the others. A table that is too wide for its page
    is split, and each part begins with the first ``keys`` columns, which name a row.
    """

    data: pd.DataFrame
    columns: dict[Any, tuple[str, str]]
    totals: bool = False
    keys: int = 1

    @property
    def head(self) -> list[tuple[str, str]]:
        return [look for name, look in self.columns.items() if name in self.data]

    @property
    def rows(self) -> list[list[tuple[str, str]]]:
        cells = [
            [(shown(value, pattern), pattern) for value in self.data[name].tolist()]
            for name, (_, pattern) in self.columns.items()
            if name in self.data
        ]
        return [list(row) for row in zip(*cells, strict=True)]

    def lines(self) -> list[str]:
        """The table for a terminal."""
        rows = [self.head, *self.rows]
        widths = [max(len(text) for text, _ in column) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join(
                text.rjust(width) if look else text.ljust(width)
                for (text, look), width in zip(row, widths, strict=True)
            )
            for row in rows
        )
        return [line.replace("\xa0", " ").replace("\N{EN DASH}", "-").rstrip() for line in lines]


def with_total(data: pd.DataFrame, label: Any, sums: list[Any]) -> pd.DataFrame:
    """A last row that says Total under ``label``, and adds up the columns ``sums``."""
    total = dict.fromkeys(data, "") | {label: "Total"}
    total |= {name: data[name].sum(min_count=1) for name in sums if name in data}
    return pd.DataFrame([*data.to_dict("records"), total]) if len(data) else data


@dataclass
class PageBlock:
    """A heading over a chart or a table, with a remark below. ``folded`` opens on a click."""

    title: str
    content: Chart | Table | None = None
    remark: str = ""
    half: bool = False
    folded: bool = False
    dispatch: dict[str, Any] | None = None


@dataclass
class PageSection:
    title: str
    lead: list[str] = field(default_factory=list)
    blocks: list[PageBlock] = field(default_factory=list)

    def add(self, title: str, content: Chart | Table | None, remark: str = "", **look: Any) -> None:
        """Add a block, unless it has nothing to show."""
        if content is not None and not (isinstance(content, Table) and content.data.empty):
            self.blocks.append(PageBlock(title, content, remark, **look))

    def add_each(self, title: str, drawn: list[Chart], remark: str = "", **look: Any) -> None:
        """Add charts of one kind, which differ in their unit or their scale."""
        units = [unescape(each["layout"]["yaxis"]["title"]["text"]) for each in drawn]
        for n, (each, unit) in enumerate(zip(drawn, units, strict=True)):
            scale = ", on a smaller scale" if unit in units[:n] else ""
            self.add(f"{title}, {unit}{scale}", each, remark if each is drawn[-1] else "", **look)


def fragment(template: str, **values: Any) -> str:
    """A template of ``assets``, filled in. Every value stays text."""
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (_ASSETS / name).read_text(encoding="utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters |= {"data": _data}
    templates.tests |= {"unbroken": _LONG_WORD.search}
    return templates.get_template(template).render(**values)


def render(kind: str, title: str, sections: list[PageSection], **more: Any) -> str:
    """A page from the template of its ``kind``, or else the plain one, led by its ``failures``."""
    blocks = (block for section in sections for block in section.blocks)
    plotly = files("plotly") / "package_data" / "plotly.min.js"
    is_drawn = any(not isinstance(block.content, Table) for block in blocks)
    return fragment(
        "report.html" if kind == "report" else "page.html",
        signature=SIGNATURE.format(kind),
        kind=kind,
        title=title,
        sections=[section for section in sections if section.lead or section.blocks],
        style=(_ASSETS / "page.css").read_text(encoding="utf-8"),
        script="".join((_ASSETS / name).read_text(encoding="utf-8") for name in _SCRIPTS),
        plotly=plotly.read_text(encoding="utf-8") if is_drawn else "",
        **more,
    )


def _data(value: Any) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
