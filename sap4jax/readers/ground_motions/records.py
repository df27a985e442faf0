"""Recorded ground motions: PEER AT2 files, and columns of text."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from jaxtyping import Float

from legacy_io import limits
from legacy_io.files import StrPath
from sap4jax.analysis.runtime.arguments import require, shaped, whole_number
from sap4jax.analysis.seismic.record import Record
from sap4jax.arrays import replaced
from sap4jax.errors import ModelError, warn
from sap4jax.readers.ground_motions.header import UNITS, Header, unit_named
from sap4jax.readers.ground_motions.text import RecordText

Series = Float[np.ndarray, " samples"]

_OTHER_SUFFIXES = {".vt2": "velocity", ".dt2": "displacement"}


def read_record(
    path: StrPath,
    *,
    units: str | None = None,
    file_units: str | None = None,
    time_step: float | None = None,
    column: int | Literal["all"] | None = None,
    header_lines: int | None = None,
) -> Record:
    """Read one component of a ground motion from a PEER AT2 file, or from columns of text.

    Text has a column of times and one of accelerations, or the accelerations alone. The first
    sample is put at time zero.

    An AT2 file may have the old or the NGA header, numbers that run together, D exponents and zeros
    that fill its last line. Any other difference from NPTS is an error, and VT2 and DT2 files are
    refused. In text, blanks, tabs, commas or semicolons separate the numbers. Decimal commas,
    comments and UTF-16 are understood.

    Args:
        path: The file.
        units: The units to convert to, which are those of your model: "m/s2", "cm/s2", "mm/s2",
            "in/s2", "ft/s2" or "g". Without it the numbers stay as they were saved, and an
            analysis warns of that.
        file_units: The units of the numbers in the file, if its header does not state them. They
            are never guessed. One g is 9.80665 m/s².
        time_step: The time between samples, if the file does not state it. A file with a column of
            times, even or not, is interpolated to this step. Without it, uneven times are refused
            unless they were only rounded. A header states it as `DT = 0.01` or
            `SAMPLING_INTERVAL_S: 0.01`.
        column: Which of several columns holds the accelerations, from 0, if their headings do
            not say. "all" reads every number in turn, for a file that has several to a line and
            no count in its header.
        header_lines: How many lines come before the values, if some of those hold only numbers.

    Returns:
        A `Record`, with `accelerations` (samples,), `time_step`, `times`, `units` and `title`.
        Give it to `history` as `ground`, or to `response_spectrum`.

    Raises:
        ModelError: The file is no record of accelerations, is damaged, or is ambiguous.

    Example:
        ```python
        times = 0.02 * np.arange(200)
        np.savetxt("pulse.txt", np.c_[times, 0.3 * np.sin(6 * times)], header="time [s]  acc [g]")
        record = sx.read_record("pulse.txt", units="m/s2")
        print(record.time_step, record.accelerations.max())
        ```
    """
    units, file_units = _unit("units", units), _unit("file_units", file_units)
    if time_step is not None:
        time_step = float(shaped("time_step", time_step))
        require({"time_step must be positive": time_step > 0})
    if column is not None and not (isinstance(column, str) and column == "all"):
        column = whole_number("column", column, 0)
    if header_lines is not None:
        header_lines = whole_number("header_lines", header_lines, 0)

    text = RecordText.read(Path(path), header_lines)
    header, suffix = Header.of(text.header), text.path.suffix.lower()
    if quantity := _OTHER_SUFFIXES.get(suffix, header.other_quantity):
        raise text.error(
            f"it holds {quantity} values, and not the ground's accelerations. Of a PEER record, "
            "read the AT2 file"
        )
    times, values = _series(text, header, column)
    if len(values) < 2:
        raise text.error("a record needs at least two samples")
    if times is None:
        step = _stated(text, "time_step", time_step, header.time_step)
    else:
        step, values = _evenly(text, times * header.time_unit, values, time_step, header.time_step)
    if step is None or not 0 < step < np.inf:
        raise text.error("it has no column of times, and states no usable DT: give time_step")

    saved = _stated(text, "file_units", file_units, header.units)
    if units is not None:
        if saved is None:
            raise text.error(
                f'it does not state its units: give file_units, such as "g" or "{units}"'
            )
        values = values * (UNITS[saved] / UNITS[units])
    record = Record(values, step, header.title or text.path.name)
    return replaced(record, units=units or saved, _is_as_saved=not (units or file_units))


def _unit(name: str, given: Any) -> str | None:
    known = unit_named(given) if isinstance(given, str) else None
    if given is not None and known is None:
        raise ModelError(f"{name} must be one of {', '.join(UNITS)}, not {given!r}")
    return known


def _stated(text: RecordText, name: str, given: Any, in_header: Any) -> Any:
    """What the user gave, or else what the header says."""
    if given is not None and in_header not in (None, given):
        warn(f"{text.path}: {name}={given!r} is used, but the header says {in_header!r}")
    return in_header if given is None else given


def _series(text: RecordText, header: Header, column: Any) -> tuple[Series | None, Series]:
    """The times, if the file has any, and the accelerations."""
    rows, widths, count = text.rows, np.array(list(map(len, text.rows))), header.samples
    rises = np.diff([row[0] for row in rows]) > 0
    has_times = widths[0] > 1 and len(rows) > 1 and rises.mean() >= 0.9
    headed = header.columns if column is None else None
    if headed and widths.max() == 1 and rises.all():
        raise text.error("its headings name times and accelerations, but it has only the times")

    # A table has a line for each sample. Otherwise the samples run on, several to a line.
    if column is not None:
        is_table = column != "all"
    elif count is not None:  # the header counts either the lines or all the numbers
        is_cut_table = has_times and widths.max() == 2 and widths.sum() > count + 1
        is_table = widths[0] > 1 and widths.sum() != count and (len(rows) == count or is_cut_table)
    else:  # a short last line shows that they run on, unless the first column is the time
        wraps = widths[-1] < widths[0] > 2 and not (headed or (has_times and rows[0][0] >= 0))
        is_table = widths.max() > 1 and not wraps
    if not is_table:
        return None, _in_turn(text, count, column == "all")

    for row in np.flatnonzero(widths != widths[0])[:1]:
        raise text.error(
            f"it has {widths[row]} numbers, but line {text.lines[0]} has {widths[0]}. Mend it; or "
            "if the first belongs to the header, give header_lines",
            row,
        )
    if count not in (None, len(rows)):
        raise _miscount(text, count, len(rows))
    table = np.array(rows)
    if headed and headed.width == widths[0]:
        return table[:, headed.times], table[:, headed.accelerations]
    if (column is None and widths[0] > 2) or (column or 0) >= widths[0]:
        raise text.error(
            f"it has {widths[0]} columns: give the accelerations' column, from 0 to "
            f'{widths[0] - 1}, or column="all" if every number is one'
        )
    is_timed = column is None or (column > 0 and has_times)
    return table[:, 0] if is_timed else None, table[:, 1 if column is None else column]


def _in_turn(text: RecordText, count: int | None, is_asked_for: bool) -> Series:
    """Every number of the file, line by line."""
    values = np.array([value for row in text.rows for value in row])
    if count is not None:
        spare = len(values) - count
        # Zeros may fill up the last line.
        if spare and not (0 < spare < len(text.rows[-1]) and not values[count:].any()):
            raise _miscount(text, count, len(values))
        return values[:count]
    if is_asked_for:
        return values
    for row, own in enumerate(text.rows[:-1]):
        if len(own) != len(text.rows[0]):
            raise text.error(f"it has not as many numbers as line {text.lines[0]}", row)
    if values[0].is_integer() and values[0] > max(9, 20 * np.abs(values[1:]).max(initial=0.0)):
        raise text.error(
            f'{values[0]:g} looks like a count: give header_lines={text.lines[0]}, or column="all" '
            "if it is an acceleration",
            0,
        )
    return values


def _miscount(text: RecordText, count: int | None, found: int) -> ModelError:
    return text.error(
        f"the header says that there are {count} values, but there are {found}. The file was cut "
        "short or edited: fetch it again, or correct its NPTS"
    )


def _evenly(
    text: RecordText, times: Series, values: Series, wanted: float | None, in_header: float | None
) -> tuple[float, Series]:
    """The time step, and the values at even steps."""
    steps = np.diff(times)
    for row in np.flatnonzero(steps <= 0)[:1] + 1:
        raise text.error(
            f"the time {times[row]:g} does not come after {times[row - 1]:g}. If the first column "
            "is not the time, give column and time_step",
            row,
        )
    if np.all(steps == 1):  # the samples' numbers
        if (step := _stated(text, "time_step", wanted, in_header)) is None:
            raise text.error("its first column counts the samples: give time_step")
        return step, values
    if steps.min() > 1:
        raise text.error(
            f"its times are {steps.min():g} apart or more, so they are not in seconds. Head their "
            "column 'time [ms]' if they are milliseconds"
        )
    elapsed, step = times - times[0], float(f"{steps.mean():.12g}")
    even = step * np.arange(len(times))
    # Times that were rounded for printing are a little uneven.
    decimals = next((n for n in range(9) if np.allclose(times, times.round(n), 0, 1e-12)), 9)
    rounding = np.clip(10.0**-decimals, 0.01 * step, 0.25 * step)
    is_even = np.abs(elapsed - even).max() <= rounding
    if wanted is None and not is_even:
        row = int(np.abs(steps - np.median(steps)).argmax())
        raise text.error(
            f"the step to this time is {steps[row]:.6g}, but most are {np.median(steps):.6g}. Give "
            f"a time_step to interpolate the record to; its shortest is {steps.min():.6g}",
            row + 1,
        )
    if wanted is None:
        if in_header is not None and abs(in_header - step) > 0.01 * step:
            raise text.error(f"the header's time step is {in_header:g}, but the times' is {step:g}")
        return step, values
    if wanted > 1.01 * np.median(steps):
        warn(f"{text.path}: time_step is longer than most of the file's steps, so peaks are lost")
    if (samples := elapsed[-1] / wanted * (1 + 1e-9) + 1) > limits.HISTORY_VALUES:
        raise text.error(
            f"a time_step of {wanted:g} would make {samples:.3g} samples: give a longer"
        )
    return wanted, np.interp(wanted * np.arange(int(samples)), even if is_even else elapsed, values)
