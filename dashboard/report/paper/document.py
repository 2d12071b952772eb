"""A report as a list of blocks. All of its text is plain text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from wheezewatch.stream.words.catalogue import ENGLISH, say, spoken

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NARROW_IN = 3.3  # a picture of this width has letters that can be read on a phone


def disclaimer() -> str:
    words = say(
        "Made by wheezewatch, which is not a certified medical device. These are findings, not a diagnosis."
    )
    return words if spoken() == ENGLISH else f"{words} {say('language.caveat')}"


@dataclass(frozen=True)
class Canvas:
    """The part of a figure that a picture may fill, measured from the figure's top left."""

    figure: "Figure"
    left_in: float
    top_in: float
    width_in: float
    height_in: float

    @property
    def narrow(self) -> bool:
        return self.width_in <= NARROW_IN

    def axes(self, left_in: float, top_in: float, width_in: float, height_in: float) -> "Axes":
        """Measured from the canvas's top left."""
        wide_in, high_in = self.figure.get_size_inches()
        left, bottom = (self.left_in + left_in) / wide_in, 1 - (self.top_in + top_in + height_in) / high_in
        return self.figure.add_axes((left, bottom, width_in / wide_in, height_in / high_in))


@dataclass(frozen=True)
class Figures:
    """The few numbers that are read first, by name."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    aside: bool = False


class Strong(str):
    """A line of a table that must not be overlooked."""

    __slots__ = ()


Cell = str | Sequence[str]


@dataclass(frozen=True)
class Table:
    """`columns` gives each heading its relative width. A cell is one line, or several."""

    columns: Mapping[str, float]
    rows: Sequence[Mapping[str, Cell]]

    def lines(self, row: Mapping[str, Cell]) -> list[Sequence[str]]:
        return [[cell] if isinstance(cell := row.get(name, ""), str) else cell for name in self.columns]


@dataclass(frozen=True)
class Picture:
    """`height_in` is what it would like. It may be given a little less, if that saves a page.

    With `narrow_height_in`, a phone gets a drawing of its own.
    """

    description: str
    height_in: float
    draw: Callable[[Canvas], None]
    narrow_height_in: float | None = None


Block = Figures | Heading | Paragraph | Table | Picture


@dataclass(frozen=True)
class Document:
    kind: str
    title: str
    subtitle: str
    blocks: Sequence[Block]
    landscape: bool = False
