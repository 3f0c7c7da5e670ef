"""A rule by cell number cannot act on winds that have none, and says so."""

import assimprep


def test_blacklist_by_cell_number():
    cells = assimprep.WindCells.from_winds(
        "2020-01-01T12", [0], [0], u=8, v=0, u_background=8, v_background=0, satellite="hy-2b"
    )
    result = assimprep.run(
        {"blacklist": {"satellite": "hy-2b", "cells": [1]}}, cells, date=2020010112
    )
    assert [fault["kind"] for fault in result.statistics["faults"]] == ["idle_check"]
