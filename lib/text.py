"""Results as text, and as tables in Jupyter."""

from collections.abc import Iterable, Sequence
from dataclasses import field, fields
from html import escape
from importlib import import_module
from types import CodeType
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def optional(default: Any) -> Any:
    """A field of a dataclass that its texts leave out while it has this default.

    So a new field does not change the texts by which saved sweeps are recognised.
    """
    return field(default=default, metadata={"optional": True})


def in_use(record: Any) -> dict[str, Any]:
    """The fields of a dataclass by name, without the `optional` ones that have their defaults."""
    values = ((each, getattr(record, each.name)) for each in fields(record))
    return {each.name: value for each, value in values if not (each.metadata.get("optional") and value == each.default)}


class Table:
    """Rows under a header, with a title above and notes below. Jupyter shows it as HTML, and `print` as text."""

    def __init__(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "", notes: Sequence[str] = ()
    ) -> None:
        self.header, self.title, self.notes = header, title, notes
        self.rows = [[_cell(value) for value in row] for row in rows]

    def __repr__(self) -> str:
        """Aligned columns under a ruled header: numbers to the right, words to the left."""
        columns = []
        for title, *cells in zip(self.header, *self.rows, strict=True):
            width = max(map(len, (title, *cells)))
            numeric = all(cell[-1:].isdigit() or not cell for cell in cells) and any(cells)
            pad = str.rjust if numeric else str.ljust
            columns.append([pad(text, width) for text in (title, "-" * width, *cells)])
        lines = ("  ".join(line).rstrip() for line in zip(*columns, strict=True))
        return "\n".join(filter(None, (self.title, *lines, *self.notes)))

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        title = f"<p><b>{escape(self.title)}</b></p>" if self.title else ""
        body, notes = "".join(row(cells, "td") for cells in self.rows), (f"<p>{escape(n)}</p>" for n in self.notes)
        return f"{title}<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>{''.join(notes)}"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if getattr(value, "ndim", 0):
        return ", ".join(map(_cell, value[:6])) + ", ..." * (len(value) > 6)
    if isinstance(value, complex):
        return (
            f"{value.real:z.4g} {'-' if value.imag < 0 else '+'} {abs(value.imag):.4g}i"
            if value.imag
            else _cell(value.real)
        )
    return f"{value:z.6g}" if isinstance(value, float) else str(value)


class Shown:
    """A result that Jupyter shows as a table, by default of the attributes that `COLUMNS` names."""

    COLUMNS: ClassVar[tuple[str, ...]] = ()

    def _table(self) -> Table:
        return Table(self.COLUMNS, [[getattr(self, name) for name in self.COLUMNS]], type(self).__name__)

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


class Rows(list):
    """A list of results of one kind, which Jupyter shows as one table."""

    def _repr_html_(self) -> str | None:
        if not self or len({type(item) for item in self}) > 1 or not getattr(self[0], "COLUMNS", ()):
            return None
        return Table(self[0].COLUMNS, [item._table().rows[0] for item in self])._repr_html_()


class Drawn:
    """A result that can draw itself."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw this result into Matplotlib axes, and return them.

        Args:
            ax: The axes to draw into. None makes a new figure.
        """
        return import_module(".plots.results", __package__).plot(self, ax)  # only now is Matplotlib imported


def number(name: str, value: float) -> str:
    """Return a parameter of the feedback to the digits that are the same on every machine."""
    return f"{value:.4e}" if name == "eta" else f"{value:z.4f}"


def codes(code: CodeType) -> list[CodeType]:
    """The code of a function, and of the functions within it."""
    return [code, *(inner for each in code.co_consts if isinstance(each, CodeType) for inner in codes(each))]
