"""What all figures share. The colours are Okabe and Ito's, for colour-blind readers."""

from collections.abc import Iterable
from importlib.util import find_spec
from itertools import cycle, product
from typing import TYPE_CHECKING, Any

from assimprep.errors import UsageError, install_advice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, BLACK, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#000000", "#999999"

NEEDS_PLOT = f"figures need more libraries: {install_advice('plot')}"


def can_plot() -> bool:
    """Return whether the plot extra is installed."""
    libraries = "matplotlib", "jinja2", "mpl_toolkits.basemap_data"
    return all(find_spec(name) for name in libraries)


def axes_for(ax: "Axes | None", size: tuple[float, float] = (6, 3.6)) -> "Axes":
    """Return the caller's axes or new ones, with quiet frames."""
    if not can_plot():
        raise UsageError(NEEDS_PLOT)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[:].set_color(GREY)
    return ax


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Give each name a colour, and a marker too so that colour is never the only sign."""
    marks = zip([BLUE, VERMILION, GREEN, BLACK, ORANGE, PURPLE, SKY], "os^vDPX", strict=True)
    styles = (
        {"color": colour, "marker": marker, "linestyle": line, "markersize": 3.5, "linewidth": 1.2}
        for line, (colour, marker) in cycle(product(["-", ":"], marks))
    )
    return dict(zip(names, styles, strict=False))


def finish(ax: "Axes", columns: int = 4, lack: str = "no cells") -> "Axes":
    """Put the legend above the data, or say that there are none."""
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "borderaxespad": 0.2,
        }
        ax.legend(
            **place,
            ncols=columns,
            frameon=False,
            columnspacing=1.1,
            handlelength=1.3,
            handletextpad=0.5,
        )
    else:
        ax.text(0.5, 0.5, lack, transform=ax.transAxes, ha="center", color="dimgrey")
    return ax
