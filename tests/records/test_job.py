"""A job under JAX's transforms, on a bar whose answers are known in closed form."""

from pathlib import Path

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.arrays import replaced
from tests.legacy_io.support import row

STATIC, MODAL, SPECTRUM, HISTORY = sx.read_deck(Path(__file__).parents[1] / "samples/deck.dat")
DIRECT = replaced(HISTORY, analysis=replaced(HISTORY.analysis, modes=None))


def newmark_peak(k):
    """Average acceleration is exact but for its frequency. The peak is at the third step."""
    return 10 / k * (1 - np.cos(3 * 2 * np.arctan(np.sqrt(k / 2) * 0.1 / 2)))


# The bar's stiffness k is 50 times its area; its mass is 2.
CASES = {
    "static": (STATIC, lambda r: r.displacements[0, 1, 0], lambda k: 10 / k),
    "modal": (MODAL, lambda r: r.eigenvalues[0], lambda k: k / 2),
    "spectrum": (SPECTRUM, lambda r: r.displacements[1, 0], lambda k: 3 * 2 / k),
    "history": (
        HISTORY,
        lambda r: r.displacement_histories.peak[0],
        lambda k: 10 / k * (1 - np.cos(0.3 * np.sqrt(k / 2))),
    ),
    "direct": (DIRECT, lambda r: r.displacement_histories.peak[0], newmark_peak),
}


@pytest.mark.parametrize(("job", "response", "theory"), CASES.values(), ids=CASES)
@pytest.mark.slow
def test_jit_of_vmap_of_grad_on_an_updated_model(job, response, theory):
    def of_area(area):
        return response(job.run(job.model.update({"truss1.area": area})))

    areas = np.array([[4.0], [4.4]])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(of_area)))(areas)
    k = 50 * areas[:, 0]
    np.testing.assert_allclose(values, theory(k), rtol=1e-9)
    np.testing.assert_allclose(slopes[:, 0], 50 * theory(k + 1e-20j).imag / 1e-20, rtol=1e-7)


@pytest.mark.slow
def test_the_settings_have_derivatives():
    slopes = jax.jit(jax.grad(lambda job: job.run().displacements[0, 0]))(HISTORY).analysis
    # At the second step u = (P / k) (1 - cos(2 w dt)), with P = 10, k = 200 and w = 10.
    np.testing.assert_allclose(slopes.load_scales, (1 - np.cos(2)) / 200)
    np.testing.assert_allclose(slopes.functions[0].values.sum(), (1 - np.cos(2)) / 20)
    np.testing.assert_allclose(slopes.time_step, np.sin(2))


def test_a_function_starts_at_its_arrival_despite_round_off(tmp_path):
    source = Path(__file__).parents[1] / "samples/deck.dat"
    lines = source.read_text().splitlines()
    start = lines.index("A STEP LOAD OF 10") + 2
    # 3 * 0.3 is a little less than 0.9.
    lines[start : start + 4] = [row(1, 0, 1, 3, 1, 0.3), row(2, 1, 1, 1, 10.0), "", row(0.9)]
    (tmp_path / "a.dat").write_text("\n".join(lines))
    motion = sx.read_deck(tmp_path / "a.dat")[-1].run().displacements[:, 0]
    np.testing.assert_allclose(motion, [0, 0, (1 - np.sin(3) / 3) / 20], atol=1e-14)


def test_a_longer_time_step_may_outrun_a_function():
    with pytest.raises(sx.ModelError, match="ends before the run"):
        replaced(HISTORY, analysis=replaced(HISTORY.analysis, time_step=np.array(5.0))).run()
