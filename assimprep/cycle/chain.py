"""Every chain of stages, in order.

A stage takes the table of cells and returns it with columns filled or cells rejected. No cell is
removed, and a rejected cell keeps the status of the first stage that failed it.
"""

from assimprep.cycle.context import Stage, completes
from assimprep.cycle.stages import (
    agreement,
    background,
    correction,
    departures,
    quality,
    retrieval,
    screening,
    thinning,
    undoing,
)

_FIND_WINDS: list[Stage] = [
    screening.reject_bad_cells,
    screening.keep_window,
    screening.keep_region,
    retrieval.retrieve_winds,
    screening.require_solution,
]

_SCREEN_BY_PLACE: list[Stage] = [
    screening.exclude_cells,
    screening.apply_blacklist,
    screening.require_four_beams,
    screening.remove_duplicates,
]

DERIVE: list[Stage] = [
    undoing.start_afresh,
    *_FIND_WINDS,
    screening.reject_flags,
    quality.check_residual,
    screening.limit_speed,
    *_SCREEN_BY_PLACE,
    agreement.compare_product_with_own_model,
    screening.count_feeds,
    correction.notice_cold_start,
    correction.correct_bias,
    correction.assign_errors,
    correction.widen_errors,
    retrieval.mark_unresolved,
    completes("derive"),
]

_COMPARE: list[Stage] = [
    background.attach_background,
    agreement.compare_background_with_product,
    background.screen_surface,
    quality.monitor_products,
    agreement.reject_stretches,
    background.require_background,
    quality.limit_background,
    retrieval.remove_ambiguity,
    agreement.compare_winds_with_background,
    agreement.reject_stretches,
    departures.grade_departures,
]

_BGCHECK: list[Stage] = [
    *_COMPARE,
    correction.learn_bias,
    departures.reject_departures,
    departures.check_buddies,
    quality.check_rain,
    quality.apply_own_checks,
    completes("bgcheck"),
]

_THIN: list[Stage] = [
    thinning.set_aside_monitored,
    thinning.thin,
    screening.count_selected,
    completes("thin"),
]

RUN = [*DERIVE, *_BGCHECK, *_THIN]

ANALYSE = [*DERIVE, *_COMPARE, thinning.set_aside_monitored]

RETRIEVE = [
    undoing.start_afresh,
    *_FIND_WINDS,
    background.attach_background,
    background.screen_surface,
    retrieval.remove_ambiguity,
    retrieval.mark_unresolved,
]

# These take up results, which have been through the earlier steps.
BGCHECK = [undoing.undo_background, screening.join_results, *_BGCHECK]
THIN = [undoing.undo_thinning, screening.join_results, *_THIN]
BGCHECK_AND_THIN = [*BGCHECK, *_THIN]

# These take up MSC's derivates, which do not say what window or errors they were made with.
_FROM_DERIVATES = [*_FIND_WINDS, screening.join_derivates, correction.assign_errors]
THIN_DERIVATES = [*_FROM_DERIVATES, undoing.undo_thinning, *_THIN]
BGCHECK_AND_THIN_DERIVATES = [*_FROM_DERIVATES, undoing.undo_background, *_BGCHECK, *_THIN]

# An estimate of bias needs the winds that a limit on their own speed or departure has cut off.
SCREEN_FOR_CALIBRATION = [
    screening.reject_flags,
    quality.check_residual,
    *_SCREEN_BY_PLACE,
    background.screen_surface,
    background.require_background,
]
