"""What is drawn: laws against SciPy's distributions, fields against their formula, and tables."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist

import sap4jax as sx
from sap4jax.readers.csv_columns import read_columns
from sap4jax.studies.random_inputs.laws import Distribution
from sap4jax.studies.random_inputs.random_fields import blur
from sap4jax.studies.sampling.designs import Population
from tests.cli.test_keyword_files import MESH, PART
from tests.studies.support import AREAS, LENGTHS, LOAD, chain

AREA = "truss1.area"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drawn(vary, count=64, table=None, model=None):
    return Population(model or chain(), vary, table, count, 0, "auto").at(slice(0, count))


@pytest.mark.parametrize(
    ("kind", "numbers", "reference"),
    [
        ("uniform", (2, 5), stats.uniform(2, 3)),
        ("log-uniform", (2, 500), stats.loguniform(2, 500)),
        ("normal", (2, 5), stats.norm(2, 5)),
        ("log-normal", (np.exp(0.5), np.sqrt(np.e**2 - np.e)), stats.lognorm(1)),
        ("integer", (2, 5), stats.randint(2, 6)),
    ],
)
def test_each_law_is_scipys(kind, numbers, reference):
    spread, shares = Distribution(kind, *np.array(numbers, float)), np.linspace(0.001, 0.999, 20)
    assert_allclose(spread.quantiles(shares), reference.ppf(shares))
    assert_allclose(spread.moments(), (reference.mean(), reference.std()))
    assert np.isfinite(spread.quantiles(np.array([0.0, 1.0]))).all()


def test_plain_limits_give_the_designs_of_the_first_release():
    """Factors on every entry, zeros too, from one scrambled sequence in the order of the names."""
    designs = drawn({AREA: (0.5, 2), "nodal_loads": (1, 3)})
    points = stats.qmc.Sobol(27, seed=np.random.default_rng(0)).random(64)
    assert_array_equal(designs["nodal_loads"][:, 0, 3, 0], LOAD * (1 + 2 * points[:, 18]))
    assert_array_equal(designs[AREA], AREAS * (0.5 + 1.5 * points[:, 24:]))


def test_groups_share_a_draw_within_and_between_parameters():
    law = sx.Law("uniform", [1, 10], [2, 20], relative=True, groups=[7, -1, 3])
    designs = drawn({(AREA, "truss1.weight_density"): law})
    factors = designs[AREA] / AREAS
    assert_allclose(factors.mean(axis=0), [15, 1, 1.5], rtol=1e-3)
    assert_allclose(designs["truss1.weight_density"], factors * [1, 4, 9])
    moved = drawn({"coordinates": sx.Law("normal", 0, 1, along=(0, 3, 4), groups=[-1, 0, 0, 1])})
    moved = moved["coordinates"] - np.asarray(chain().coordinates)
    assert not moved[:, 0].any() and not moved[..., 0].any() and moved[:, 1:, 1:].all()
    assert_array_equal(moved[:, 1], moved[:, 2])
    assert_allclose(4 * moved[..., 1], 3 * moved[..., 2])


@pytest.mark.parametrize("lengths", [[0.3], [0.3, 2.0], [0.4, np.inf, 0.2], [0.3, 0.4, 0.5]])
def test_a_field_has_the_stated_correlation(lengths):
    points = np.random.default_rng(0).random((200, len(lengths)))
    weights, scaled = blur(points, np.array(lengths)), points / lengths
    covariance = (weights @ weights.T).toarray()
    assert_allclose(covariance.diagonal(), 1)
    assert_allclose(covariance, np.exp(-(cdist(scaled, scaled) ** 2)), atol=0.01)


def test_a_field_over_elements_keeps_its_law_and_does_not_depend_on_the_chunks():
    vary = {AREA: sx.Law("log-normal", 5, 1, correlation_length=2.0)}
    population = Population(chain(), vary, None, 4096, 0, "auto")
    areas = population.at(slice(0, 4096))[AREA]
    assert_allclose([areas.mean(axis=0), areas.std(axis=0)], [[5] * 3, [1] * 3], rtol=0.01)
    centres = (np.cumsum(LENGTHS) - LENGTHS / 2)[:, None] / 2
    assert_allclose(
        np.corrcoef(np.log(areas).T), np.exp(-(cdist(centres, centres) ** 2)), atol=0.02
    )
    assert_array_equal(population.at(slice(77, 78))[AREA], areas[77:78])


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (lambda: {AREA: sx.Law("gauss", 1, 2)}, "one of uniform"),
        (lambda: {AREA: sx.Law("normal", 1, -2)}, "cannot be negative"),
        (lambda: {AREA: sx.Law("log-uniform", 0, 2)}, "only positive"),
        (lambda: {AREA: sx.Law("uniform", 2, 1)}, "lowest first"),
        (lambda: {AREA: sx.Law("uniform", 1, 2, groups=[0, 1])}, "does not fit"),
        (lambda: {AREA: sx.Law("uniform", 1, 2, groups=[True, False, True])}, "For flags"),
        (lambda: {AREA: sx.Law("uniform", 1, 2, correlation_length=1e-9)}, "check its units"),
        (lambda: {"temperatures": sx.Law("normal", 1, 1, relative=True)}, "changes nothing"),
        (lambda: {"load_multipliers": sx.Law("normal", 1, 1, correlation_length=1)}, "points"),
        (lambda: {(AREA, "temperatures"): sx.Law("normal", 1, 1)}, "cannot be paired"),
        (lambda: {AREA: (1, 2), (AREA,): (1, 3)}, "varied twice"),
        (lambda: {"analysis.damping": (1, 2)}, "pass the job"),
    ],
)
def test_an_impossible_law_is_refused(vary, message):
    with pytest.raises(sx.ModelError, match=message):
        drawn(vary())


def test_values_that_look_like_factors_and_the_reverse_get_a_warning():
    with pytest.warns(sx.AnalysisWarning, match="make it relative"):
        drawn({"truss1.youngs_modulus": sx.Law("normal", 1, 0.1)})
    with pytest.warns(sx.AnalysisWarning, match="leave out relative"):
        drawn({"truss1.youngs_modulus": sx.Law("normal", 100, 5, relative=True)})


def test_a_table_sets_whole_parameters_or_entries():
    Path("t.csv").write_text("nodal_loads[1,4,x],truss1.area[2],temperatures\n7,8,9\n1,2,3\n")
    designs = drawn({}, 2, "t.csv")
    assert_array_equal(designs["nodal_loads"][:, 0, 3, 0], [7, 1])
    assert_array_equal(designs[AREA], [[1, 8, 2], [1, 2, 2]])
    assert_array_equal(designs["temperatures"], [[9] * 4, [3] * 4])
    for table, message in [
        ({"truss1.area[0]": [1]}, "no element 0"),
        ({"nodal_loads[4]": [1]}, r"nodal_loads\[CASE NODE DIRECTION\]"),
        ({AREA: [1], "truss1.area[1]": [1]}, "another column"),
        ({AREA: [[1, 2]]}, r"shape \(2,\)"),
        ({AREA: [1, np.nan]}, "row 1"),
        ({AREA: [1, 2], "temperatures": [1]}, "differ in length"),
    ]:
        with pytest.raises(sx.ModelError, match=message):
            drawn({}, 1, table)


@pytest.mark.parametrize(
    "data",
    [
        b"\xef\xbb\xbfa, b\r\n1.5, 2e3\r\n\r\n",
        b"sep=;\na;b;\n1,5;2000;\n;;\n",
        '# title\n"a"\t"b"\n1.5\t2000\n'.encode("utf-16"),
        b",a,b\n0,1.5,2000\n",
    ],
)
def test_a_table_as_spreadsheets_save_it(data):
    Path("t.csv").write_bytes(data)
    assert read_columns(Path("t.csv")) == {"a": [1.5], "b": [2000]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1,500;2\n", "line 2 has 1,500, whose mark"),
        ("a;b\n1,5;2.000\n", "one decimal mark"),
        ("a,b\n1,5,2\n", "line 2 has '2' in column 3"),
        ("a,b\n1,2\n3\n", "line 3 has nothing under b"),
        ("a,b\n1,2 kN\n", "'2 kN' under b"),
        ("a,b\n#DIV/0!,2\n3,4\n", "line 2 has '#DIV/0!' under a"),
        ("Loads\na,b\n3,4\n", "any title above it"),
        ("a,a\n1,2\n", "twice"),
        ("1,2\n3,4\n", "row of headings"),
    ],
)
def test_a_doubtful_table_is_refused(text, message):
    Path("t.csv").write_text(text)
    with pytest.raises(sx.ModelError, match=message):
        read_columns(Path("t.csv"))


def test_a_dict_is_sampled_from_a_table_and_a_law_and_resumes_only_with_both():
    def run(records, std=1):
        return sx.sample(
            lambda x: {"peak": x["scale"] * jnp.abs(x["ground"]).max()},
            {"ground": np.zeros(2), "scale": 1.0},
            {"scale": sx.Law("log-normal", 1, std)},
            designs={"ground": records},
            path="s.zarr",
        )

    data = run([[1, -2], [3, 1]]).open()
    assert_allclose(data["peak"], data["scale"] * [2, 3])
    assert run([[1, -2], [3, 1]]).computed == 0
    with pytest.raises(sx.ModelError, match="differ in designs"):
        run([[0, -2], [3, 1]])
    with pytest.raises(sx.ModelError, match="differ in vary"):
        run([[1, -2], [3, 1]], std=2)


@pytest.mark.slow
def test_the_command_draws_a_keyword_files_names(command):
    words = [
        *("--vary", "STEEL.youngs_modulus=log-normal:200:20:group=BAR"),
        *("--vary", "truss2.area=uniform:0.2:0.9", "--designs", "t.csv"),
    ]
    files = {"part.inp": PART, "mesh.inp": MESH, "t.csv": ["nodal_loads[1 901 X]", "4", "6", "8"]}
    run = command("sample", "part.inp", *words, "-o", "s.zarr", files=files)
    assert run.status == 0, run.err
    data = xarray.open_zarr("s.zarr")
    *cube, bar = data["STEEL.youngs_modulus"].values.T
    assert np.all(np.equal(cube, 200)) and len(set(bar)) == 3
    stretch = data["displacements"].values[:, 0, 0, 0]
    assert_allclose(stretch, np.array([4, 6, 8]) * 5 / (bar * data["truss2.area"].values[:, 0]))


@pytest.mark.slow
def test_a_jobs_ground_motion_varies():
    """A mass on a soft spring stays behind as the ground moves a t² / 2."""
    from sap4jax.analysis.history.settings import HistoryAnalysis, TimeFunction
    from sap4jax.arrays import Fixed

    analysis = HistoryAnalysis(
        modes=None,
        time_step=1e-3,
        damping=0.0,
        rayleigh=np.zeros(2),
        functions=(TimeFunction(np.array([0.0, 1.0]), np.ones(2), 1.0),),
        arrival_times=np.zeros(0),
        load_scales=np.zeros(0),
        loads=Fixed(np.zeros((0, 4), int)),
        ground=Fixed([[0, -1], [-1, -1], [-1, -1]]),
        steps=4,
        every=1,
        displacements=((3, 0),),
        stresses=(),
    )
    job, vary = sx.Job(chain(), analysis), {"analysis.function1.scale": sx.Law("uniform", 1, 9)}
    data = sx.sample(job.run, job.model, vary, count=4, path="s.zarr").open()
    scales = data["analysis.function1.scale"]
    assert_allclose(data["displacements"][:, -1, 0], -scales * 0.004**2 / 2, rtol=1e-6)
    with pytest.raises(sx.ModelError, match=r"has .*analysis\.damping"):
        drawn({"analysis.dumping": (1, 2)}, model=job)
    with pytest.raises(sx.ModelError, match=r"pass job\.model"):
        sx.sample(sx.static, job, vary, count=4, path="t.zarr")
