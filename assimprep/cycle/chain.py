"""The stages of one cycle, in order.

A stage takes the table of cells and gives it back with columns filled or cells rejected. No cell
is removed, and a rejected cell keeps the status of the first stage that failed it.
"""

from assimprep.cycle.context import Stage, completes
from assimprep.cycle.stages import (
    agreement,
    background,
    correction,
    quality,
    retrieval,
    screening,
    thinning,
    undoing,
)

FIND_WINDS: list[Stage] = [
    undoing.start_afresh,
    screening.reject_bad_cells,
    screening.keep_window,
    retrieval.retrieve_winds,
    screening.require_solution,
]

DERIVE: list[Stage] = [
    *FIND_WINDS,
    screening.reject_flags,
    agreement.compare_product_with_own_model,
    quality.check_residual,
    screening.limit_speed,
    screening.exclude_cells,
    screening.apply_blacklist,
    screening.require_four_beams,
    screening.remove_duplicates,
    screening.count_feeds,
    correction.notice_cold_start,
    correction.correct_bias,
    correction.assign_errors,
    correction.widen_errors,
    retrieval.mark_unresolved,
    completes("derive"),
]

COMPARE: list[Stage] = [
    undoing.undo_background,
    background.attach_background,
    agreement.compare_background_with_product,
    background.screen_surface,
    quality.monitor_products,
    background.require_background,
    quality.limit_background,
    retrieval.remove_ambiguity,
    background.grade_departures,
]

BGCHECK: list[Stage] = [
    *COMPARE,
    correction.learn_bias,
    background.reject_departures,
    background.check_buddies,
    quality.check_rain,
    quality.apply_own_checks,
    completes("bgcheck"),
]

THIN: list[Stage] = [
    undoing.undo_thinning,
    thinning.set_aside_monitored,
    thinning.thin,
    screening.count_selected,
    completes("thin"),
]

RUN = [*DERIVE, *BGCHECK, *THIN]
ANALYSE = [*DERIVE, *COMPARE, thinning.set_aside_monitored]
RETRIEVE = [
    *FIND_WINDS,
    background.attach_background,
    background.screen_surface,
    retrieval.remove_ambiguity,
    retrieval.mark_unresolved,
]
