"""Records as programs and people save them. Every file here is made up."""

import numpy as np
import pytest

import sap4jax as sx

VALUES = np.array([-0.00123, -0.00456, 0.0789, 0.25, -0.125, 0.0, 0.03])
TIMES = 0.02 * np.arange(7)
PEER = "PEER NGA STRONG MOTION DATABASE RECORD\nNowhere, 1/1/2000, Station 7, 90\n"
NGA = PEER + "ACCELERATION TIME SERIES IN UNITS OF G\nNPTS=      7, DT=   .0200 SEC,\n"
OLD = (
    PEER + "ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1 Hz\n7  .0200  NPTS, DT\n"
)
FIVES = "  -.123E-02  -.456E-02   .789E-01   .250E+00  -.125E+00\n   .000E+00   .300E-01"
TITLES = "Nowhere earthquake\n1999 report, station 7\n\nTime[s] Accel[g]\n"


def table(row, times=TIMES):
    return "".join(row.format(*pair) + "\n" for pair in zip(times, VALUES, strict=True))


COLUMNS, ONE = table("{:.2f}\t{}"), table("{1}")


@pytest.fixture
def read(tmp_path):
    def read(text, name="record.txt", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return sx.read_record(tmp_path / name, **options)

    return read


SAVED = {
    "NGA": (NGA + FIVES, {}),
    "old header": (OLD + FIVES + "\n\n\x1a", {}),
    "run together": (NGA + FIVES.replace(" ", ""), {}),
    "run together, with zeros": (NGA + FIVES.replace(" ", "").replace(".", "0."), {}),
    "D exponents": (NGA + FIVES.replace("E", "D"), {}),
    "blank for plus": (NGA + FIVES.replace("+", " "), {}),
    "padded": (NGA + FIVES + "   .000E+00" * 3, {}),
    "one to a line": (NGA + ONE + "*** End of data ***\n", {}),
    "PEER header on columns": (NGA + COLUMNS, {}),
    "titles": (TITLES + COLUMNS, {}),
    "Windows": ((TITLES + COLUMNS).replace("\n", "\r\n"), {"encoding": "utf-16"}),
    "CSV": ("t,acc_g\n" + table("{:.2f},{},") + ",,\n", {"encoding": "utf-8-sig"}),
    "semicolons": ("Zeit (s);a (g)\n" + table("{:.2f};{}").replace(".", ","), {}),
    "quoted commas": ("t,a (g)\n" + table('"{:.2f}";"{}"').replace(".", ",").replace(";", ","), {}),
    "comments": ("# in g\n" + table("{:.2f} {}  # a note\n% more"), {}),
    "late start": (TITLES + table("{:.2f} {}", TIMES + 0.02), {}),
    "milliseconds": ("time (ms), acc (g)\n" + table("{:.0f}, {}", 1000 * TIMES), {}),
    "numbered": (table("{} {}", range(1, 8)), {"time_step": 0.02, "file_units": "g"}),
    "keys": ("SAMPLING_INTERVAL_S: 0.02\nNDATA: 7\nUNITS: g\nPGA (cm/s2): 245\n" + ONE, {}),
    "step in ms": ("dt = 20 ms\nunits: g\n" + ONE, {}),
    "step in (ms)": ("dt = 20 (ms)\nunits: g\n" + ONE, {}),
    "step in milliseconds": ("Time step: 20 milliseconds\nunits: g\n" + ONE, {}),
    "magnitude below the step": ("DT = 0.02\nMs 7\nunits: g\n" + ONE, {}),
    "magnitude beside the step": ("DT = 0.02, Ms = 6.9\nunits: g\n" + ONE, {}),
    "bare": (ONE.replace(".", ","), {"time_step": 0.02, "file_units": "g"}),
    "bare lines": (FIVES, {"time_step": 0.02, "file_units": "g"}),
    "third column": (TITLES + table("{:.2f} 9 {}"), {"column": 2}),
    "headings": ("vel [cm/s]  acc [g]  time [s]\n" + table("9 {1} {0:.2f}"), {}),
    "count first": ("7 0.02\n" + COLUMNS, {"header_lines": 1, "file_units": "G"}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_record(read, form):
    record = read(SAVED[form][0], units="m/s^2", **SAVED[form][1])
    np.testing.assert_allclose(record.accelerations, 9.80665 * VALUES, rtol=1e-14)
    assert (record.time_step, record.units) == (0.02, "m/s2")


REFUSED = {
    "says that there are 9 values, but there are 7": (NGA.replace("  7,", "9,") + FIVES, {}),
    "says that there are 6 values, but there are 7": (OLD.replace("\n7", "\n6") + FIVES, {}),
    "says that there are 8 values, but there are 7": (NGA.replace("  7,", "8,") + COLUMNS, {}),
    "holds velocity": (NGA.replace("ACCELERATION", "VELOCITY") + FIVES, {}),
    "holds displacement": (NGA + FIVES, {"name": "record.DT2"}),
    "holds spectral": ("Period (s), Sa (g)\n" + COLUMNS, {}),
    "line 4: .* not a row": (COLUMNS.replace("0.25", "#N/A"), {}),
    "line 1: .* not a row": (ONE.replace("-0.00123", "NaN"), {}),
    "line 7: .* not a row": (COLUMNS.replace("0.03", "none"), {}),
    "line 5: .* not a row": (NGA + FIVES.replace("   .250E+00", "*" * 11), {}),
    "line 3: .* not a row": (table("{:.2f};{}").replace("0.0789", "1,078.9"), {}),
    "line 1: .* has a word among": ("about " + COLUMNS, {}),
    "has only the times": (TITLES + table("{:.2f}"), {"time_step": 0.02}),
    "line 4: it has 1 numbers": (COLUMNS.replace("0.25", ""), {}),
    "line 3: the time 0.02 does not come after": (COLUMNS.replace("0.04", "0.02"), {}),
    "line 7: the step to this time is 0.05": (COLUMNS.replace("0.12\t", "0.15\t"), {}),
    "line 1: 7000 looks like a count": ("7000\n" + ONE, {"time_step": 0.02}),
    "3 columns": (table("{:.2f} 9 {}"), {}),
    "counts the samples": (table("{} {}", range(7)), {}),
    "give time_step": (ONE, {}),
    "no usable DT": ("dt = 1/50 s\n" + ONE, {}),
    "states no usable DT": ("dt = 20000 us\n" + ONE, {}),
    "give file_units": ("time, acc (g/10)\n" + COLUMNS, {"units": "m/s2"}),
    "units must be one of": (NGA + FIVES, {"units": "m/s"}),
    "no line that holds only numbers": (NGA, {}),
    "empty": ("", {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_fault_is_named(read, message):
    with pytest.raises(sx.ModelError, match=message):
        read(REFUSED[message][0], **REFUSED[message][1])


def test_uneven_times_are_interpolated_if_asked_and_rounded_ones_are_even(read):
    uneven = read("0 0\n0.01 1\n0.04 4\n0.06 0\n", time_step=0.01)
    np.testing.assert_allclose(uneven.accelerations, [0, 1, 2, 3, 4, 2, 0], atol=1e-12)
    rounded = read("".join(f"{step / 256:.3f} 0.5\n" for step in range(257)))
    assert rounded.time_step == 1 / 256


def test_units_are_never_guessed(read):
    record = read(NGA + FIVES)
    assert (record.units, record.title) == ("g", "Nowhere, 1/1/2000, Station 7, 90")
    np.testing.assert_array_equal((np.float64(2) * record).accelerations, 2 * VALUES)
    with pytest.warns(sx.AnalysisWarning, match="record is in g"):
        sx.response_spectrum(record, [0.0, 0.1, 1.0])
    with pytest.warns(sx.AnalysisWarning, match="the header says 'g'"):
        inches = read(NGA + FIVES, file_units="gal", units="in/s2")
    np.testing.assert_allclose(inches.accelerations, VALUES / 2.54)
