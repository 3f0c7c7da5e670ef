import pandas as pd
import pytest

from assimprep.screening import buddy_check, nis_level, variability
from assimprep.thinning import thin, thin_by_distance

NOON = "2021-06-14T12:00"
COLUMN = pd.Series([3.0, 4.0])


@pytest.mark.parametrize(
    "call",
    [
        lambda x: thin(COLUMN, x, NOON, date=NOON),
        lambda x: thin_by_distance(COLUMN, 0, NOON, priority=x),
        lambda x: buddy_check(COLUMN, 0, NOON, 1, 1, x, 1),
        lambda x: variability(COLUMN, 0, NOON, 1, x),
        lambda x: nis_level(COLUMN, 0, x, 0),
    ],
)
def test_column_that_was_sorted_alone_is_refused(call):
    call(COLUMN + 1)
    with pytest.raises(ValueError, match="in another order"):
        call(COLUMN.sort_values(ascending=False))
