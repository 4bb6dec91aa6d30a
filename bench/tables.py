"""What every part of the benchmark produces: a table that prints as Markdown."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

Cell = str | float | int | None

_PAGE_WIDTH = 120


@dataclass
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]] = field(default_factory=list)
    note: str = ""
    faults: list[str] = field(default_factory=list)  # Answers of ours that are wrong or missing.

    def column(self, name: str) -> list[Any]:
        return [row[self.columns.index(name)] for row in self.rows]

    def markdown(self) -> str:
        """Padded, so that it reads as well in a terminal."""
        columns = [_padded_column(name, self.column(name)) for name in self.columns]
        grid = "\n".join(f"| {' | '.join(cells)} |" for cells in zip(*columns, strict=True))
        faults = "\n".join(f"- **Fault:** {fault}" for fault in self.faults)
        blocks = (f"### {self.title}", grid, textwrap.fill(self.note, _PAGE_WIDTH), faults)
        return "\n\n".join(filter(None, blocks)) + "\n"


def show(cell: Cell) -> str:
    """Three significant digits, which is more than timings repeat to, and never an exponent."""
    if cell is None:
        return ""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int) or cell == 0 or not math.isfinite(cell):
        return f"{cell:,.0f}"
    rounded = float(f"{cell:.3g}")
    return f"{rounded:,.{max(0, 2 - math.floor(math.log10(abs(rounded))))}f}"


def _padded_column(name: str, cells: list[Cell]) -> list[str]:
    texts = [show(cell) for cell in cells]
    width = max(3, len(name), *map(len, texts))
    if any(isinstance(cell, (int, float)) for cell in cells):
        return [name.rjust(width), ":".rjust(width, "-"), *(text.rjust(width) for text in texts)]
    return [name.ljust(width), "-" * width, *(text.ljust(width) for text in texts)]
