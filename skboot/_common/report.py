"""A short report, as text and as HTML."""

import html
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .labels import shorten_all

MOST_ROWS = 15  # the pairs of six groups
_WIDTH, _CELL = 100, 52


@dataclass(frozen=True)
class Table:
    """Its first `n_labels` columns are labels, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    n_labels: int = 1
    left_out: int = 0  # rows
    rest: str = ""  # where to find those

    @classmethod
    def of(
        cls,
        header: list[str],
        items: Sequence[Any],
        row: Callable[[Any], list[str]],
        rest: str,
        n_labels: int = 1,
    ) -> "Table":
        """With a row for each of the first items."""
        shown = items if len(items) <= MOST_ROWS else items[:10]
        return cls(header, [row(item) for item in shown], n_labels, len(items) - len(shown), rest)

    @property
    def footer(self) -> str:
        return f"... and {self.left_out:,} more; see {self.rest}." * bool(self.left_out)

    def _cells(self, width: int) -> list[tuple[str, ...]]:
        """The header and the rows, with long labels cut."""
        columns = (shorten_all(column, width) for column in zip(self.header, *self.rows, strict=True))
        return list(zip(*columns, strict=True))

    def lines(self) -> list[str]:
        cells = self._cells(_CELL)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        signs = "<" * self.n_labels + ">" * len(widths)
        rows = [
            "  ".join(f"{cell:{s}{w}}" for cell, s, w in zip(row, signs, widths, strict=False))
            for row in cells
        ]
        return [f"  {line}".rstrip() for line in (*rows, self.footer) if line]

    def as_html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["left"] * self.n_labels + ["right"] * len(cells)
            each = (
                f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=False)
            )
            return f"<tr>{''.join(each)}</tr>"

        header, *rows = self._cells(2 * _CELL)
        body = "".join(row(cells, "td") for cells in rows)
        if self.footer:
            body += f'<tr><td colspan="{len(self.header)}" style="text-align: left">{self.footer}</td></tr>'
        return f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Report:
    question: str
    tables: list[Table]
    remarks: list[tuple[str, str]]  # each with its heading

    def as_text(self) -> str:
        lines = textwrap.wrap(self.question, _WIDTH)
        for number, table in enumerate(self.tables):
            lines += [""] * bool(number) + table.lines()
        for heading, text in self.remarks:
            lines += textwrap.wrap(
                text, _WIDTH, initial_indent=f"{heading + ':':8}", subsequent_indent=" " * 8
            )
        return "\n".join(lines)

    def as_html(self) -> str:
        remarks = "".join(f"<p><b>{heading}:</b> {html.escape(text)}</p>" for heading, text in self.remarks)
        tables = "".join(table.as_html() for table in self.tables)
        # The classes keep a notebook from reading a label with dollar signs as mathematics.
        question = f"<p><b>{html.escape(self.question)}</b></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{question}{tables}{remarks}</div>'
