import numpy as np
import pytest
from matplotlib.figure import Figure

from assimprep.monitoring import plot_cost, plot_increments
from assimprep.variational import analyse, quadratic_cost

NORTH, EAST = np.meshgrid([40.0, 45], [170.0, -175, -160], indexing="ij")
INCREMENT = np.arange(18.0).reshape(3, 2, 3)


def axes():
    return Figure().subplots()


def analysed(increment):
    """Equal errors meet half way."""
    seen = 2 * increment
    return analyse(0 * seen, lambda x: (np.sum((x - seen) ** 2), 2 * (x - seen)), np.eye(seen.size))


def test_cost_shows_the_solutions_and_the_path():
    ax = plot_cost(
        [5, -5, np.nan], [1, -1, np.nan], [[0, 3], [4, 2]], axes(), probability=[0.5] * 3
    )
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert (drawn["solutions"][:2], drawn["end"]) == ([[5, 1], [-5, -1]], [[4, 2]])
    assert ax.collections[0].levels[0] == pytest.approx(-2 * np.log(0.5), abs=0.01)
    ax = plot_cost(5, 0, ax=axes(), cost=quadratic_cost, sigma=1.0)
    assert ax.collections[0].levels[-1] == pytest.approx((12**2 + 7**2) / 2)  # at (-7, 7)


@pytest.mark.parametrize("shape", [(2, 3), (6,)])
def test_increments_are_mapped_across_the_date_line(shape):
    result = analysed(INCREMENT.reshape(3, *shape))
    ax = plot_increments(result, NORTH.reshape(shape), EAST.reshape(shape), ax=axes())
    *_, pressure, arrows = ax.collections
    assert ax.get_xlim() == (169, 201)
    np.testing.assert_allclose(pressure.get_array().ravel(), INCREMENT[2].ravel() / 100)
    drawn = sorted(zip(arrows.U.round(), arrows.V.round(), arrows.X, arrows.Y, strict=True))
    assert drawn[1] == (1, 7, 185, 40)


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(ValueError, match="solutions of one cell"):
        plot_cost([[5, -5]], [[0, 0]])
    with pytest.raises(ValueError, match="path needs the shape"):
        plot_cost([5, -5], [0, 0], [1, 2, 3])
    with pytest.raises(ValueError, match="not u, v and any pressure"):
        plot_increments(analysed(INCREMENT), NORTH.T, EAST.T)
