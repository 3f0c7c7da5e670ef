"""Say where a derivative is wrong, and what the error looks like."""

from collections.abc import Callable, Iterator

import numpy as np

from assimprep.arrays import Booleans, Floats, Integers

STALE = "Is a linearisation kept from an earlier state? It must come from the argument x."
SINGLE = "It looks like single precision (float32): compute in double, or loosen the tolerance."

_NAMED = 4
_SAMPLED = 8


def listed(elements: Integers, shape: tuple[int, ...]) -> str:
    """Name some elements, given as flat indices. The shape ``(2, n)`` is taken for a wind."""
    size, count = int(np.prod(shape)), len(elements)
    is_wind = len(shape) == 2 and shape[0] == 2
    if count == size > 1:
        return "every element"
    names = []
    for element in elements[:_NAMED]:
        index = [int(each) for each in np.unravel_index(element, shape)]
        names.append(f"{index} ({'uv'[index[0]]} of cell {index[1]})" if is_wind else str(index))
    if count <= _NAMED:
        return ", ".join(names) if shape else "its one element"
    return f"{count:,} of {size:,} elements{_component(elements, shape)}, the first {names[0]}"


def compared(got: Floats, elements: Integers, expected: Floats, hint: str = "") -> str:
    """Return an example and a likely cause, from the right values of some wrong elements."""
    found = got.ravel()[elements]
    where = listed(elements[:1], got.shape)
    example = f"At {where} it gives {found[0] + 0:.8g} where {expected[0]:.8g} is right."
    return f"{example} {hint or _cause(got, elements, expected)}".strip()


def searched(
    got: Floats,
    residual: Callable[[Booleans], float],
    right_value: Callable[[int], float | None],
    hint: str = "",
) -> str:
    """Find and describe wrong elements, where the right value of each one is dear to compute.

    ``residual`` gives the error that a set of elements adds up to. ``right_value`` gives an
    element's right value, or None if the one in ``got`` will do.
    """
    sample = np.unique(np.arange(_SAMPLED) * got.size // _SAMPLED).tolist()
    tried = {element: right_value(element) for element in sample}
    widespread = sum(value is not None for value in tried.values()) > 1 and got.size > _SAMPLED
    suspects = np.ones(got.size, dtype=bool)
    for _ in range(0 if widespread else _NAMED + 1):
        element = _bisected(residual, suspects)
        tried[element], suspects[element] = right_value(element), False
        if tried[element] is None or not suspects.any():
            break
    wrong = np.array(sorted(each for each, value in tried.items() if value is not None))
    if not len(wrong):
        return f"is slightly wrong as a whole, but in no single element. {hint}".strip()
    where = listed(wrong, got.shape)
    if widespread or len(wrong) > _NAMED:
        where = f"{len(wrong)} of the {len(tried)} elements tried{_component(wrong, got.shape)}"
    expected = np.array([tried[each] for each in wrong], dtype=float)
    return f"is wrong at {where}. {compared(got, wrong, expected, hint)}"


def _bisected(residual: Callable[[Booleans], float], suspects: Booleans) -> int:
    """Follow the half with the greater error down to one element."""
    left, whole = np.flatnonzero(suspects), residual(suspects)
    while len(left) > 1:
        first, second = np.array_split(left, 2)
        mask = np.zeros(len(suspects), dtype=bool)
        mask[first] = True
        part = residual(mask)
        left, whole = (first, part) if abs(part) >= abs(whole - part) else (second, whole - part)
    return int(left[0])


def _component(elements: Integers, shape: tuple[int, ...]) -> str:
    rows = np.unique(np.unravel_index(elements, shape)[0])
    if len(shape) < 2 or len(rows) > 1:
        return ""
    return f", all in {'uv'[rows[0]]}" if shape[0] == 2 else f", all in row {rows[0]}"


def _cause(got: Floats, elements: Integers, expected: Floats) -> str:
    found = got.ravel()[elements]

    def fits(values: Floats, within: float = 1e-3) -> bool:
        return bool(np.mean(np.abs(values - expected) <= within * np.abs(expected)) > 0.9)

    if not found.any():
        return "It is zero there."
    if not expected.any():
        return "It should be zero there."
    if fits(-found):
        return "The sign is wrong."
    factor = float(np.median(found[expected != 0] / expected[expected != 0]))
    if factor and fits(found / factor, min(1e-3, abs(factor - 1) / 10)) and abs(factor - 1) > 1e-6:
        size = f"large by a factor of {abs(factor):.6g}"
        if abs(factor) < 1:
            size = f"small by a factor of {1 / abs(factor):.6g}"
        return f"It is too {size}{', and the sign is wrong' if factor < 0 else ''}."
    if fits(found, 1e-5):
        return SINGLE
    for cause, rearranged in _rearrangements(got):
        if fits(rearranged.ravel()[elements]):
            return cause
    return "No one factor explains it. Is a term missing, or a sum overwritten (= for +=)?"


def _rearrangements(got: Floats) -> Iterator[tuple[str, Floats]]:
    if got.ndim > 1:
        swapped = "u and v are swapped." if len(got) == 2 else "The first axis is reversed."
        yield swapped, got[::-1]
        for transposed in got.T, got.reshape(got.shape[::-1]).T:
            yield "The array is transposed, or reshaped in the wrong order.", transposed
    if got.ndim:
        yield "The last axis is reversed.", got[..., ::-1]
        for shift in (1, -1):
            yield "An index is off by one.", np.roll(got, shift, axis=-1)
