import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.studies.optimize.study_file import toml_tables
from tests.studies.support import AREAS, DENSITIES, LENGTHS, LOAD, areas_of, chain

STUDY = """
deck = "chain.dat"
objective = {response = "weight"}
[[variable]]
parameter = "truss1.area"
lower = 0.1
upper = 10
"""


def optimise(command, text, *words, models=None):
    sx.write_deck("chain.dat", models or chain())
    return command("optimize", "study.toml", *words, files={"study.toml": [text]})


@pytest.mark.slow
def test_the_sample_study_gives_the_published_tower(command):
    shutil.copy(sx.example("tower"), ".")
    shutil.copy(Path(__file__).parents[1] / "samples" / "study-1.toml", ".")
    run = command("optimize", "study-1.toml", "--history", "history.csv")
    assert run.status == 0, run.err
    assert "Converged" in run.out
    assert "constraint 2, displacement: at its limit" in run.out
    published, written = (sx.read_deck(name)[0] for name in ("tower.dat", "tower-optimised.dat"))
    assert written.title == published.title
    assert_allclose(areas_of(written.model), areas_of(published.model), atol=1e-3)
    history = np.loadtxt("history.csv", delimiter=",", skiprows=1)
    assert_allclose(1000 * history[-1, 1], 379.62, rtol=1e-4)


@pytest.mark.slow
def test_limits_from_a_second_data_set_and_a_tied_parameter(command):
    doubled = chain().update({"nodal_loads": 2 * chain().nodal_loads})
    more = """groups = ["1-2"]
        [[constraint]]
        response = "von-mises"
        data_set = 2
        upper = [5, 5, 6]
        [[tie]]
        parameter = "truss1.weight_density"
        follows = "truss1.area"
        power = 2"""
    run = optimise(command, STUDY + more, "-o", "best.dat", models=[chain(), doubled])
    assert run.status == 0, run.err
    areas = np.array([2 * LOAD / 5, 2 * LOAD / 5, AREAS[2]])
    densities = DENSITIES * (areas / AREAS) ** 2
    assert f"weight: {np.sum(densities * areas * LENGTHS):.7g}," in run.out
    for job, load in zip(sx.read_deck("best.dat"), (LOAD, 2 * LOAD), strict=True):
        assert_allclose(areas_of(job.model), areas)
        assert_allclose(job.model.parameters()["truss1.weight_density"], densities)
        assert job.model.nodal_loads[0, 3, 0] == load


def test_maximising(command):
    run = optimise(command, STUDY.replace('"weight"', '"weight", maximize = true'))
    assert run.status == 0, run.err
    assert_allclose(areas_of(sx.read_deck("chain-optimised.dat")[0].model), 10)


def test_an_infeasible_study_writes_no_deck(command):
    run = optimise(command, STUDY + '[[constraint]]\nresponse = "mass"\nupper = 0.01')
    assert run.status == 1
    assert "NOT feasible" in run.out
    assert not Path("chain-optimised.dat").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("always::sap4jax.errors.AnalysisWarning")
def test_input_without_effect_is_named_once(command):
    more = """[[constraint]]
        response = "reaction"
        node = 1
        direction = "X"
        upper = 1
        [[constraint]]
        response = "displacement"
        node = "4,3"
        direction = ["X", "RZ"]
        upper = 9
        lower = [-1, -1, -2, -2]
        [[tie]]
        parameter = "truss1.mass_density"
        follows = "truss1.youngs_modulus"
        [driver]
        learning_rate = 0.1
        [analysis]
        modes = "cqc"
        solver = "dense"
        """
    run = optimise(command, STUDY + more)
    assert run.status == 0, run.err
    for words in (
        "constraint 1 does not change",
        "give lower too",
        "not as node lists them",
        "translations and rotations",
        "tie 1 has no effect",
        "learning_rate has no effect",
        "modes = cqc has no effect",
    ):
        assert run.err.count(words) == 1, run.err
    assert "solver" not in run.err


@pytest.mark.slow
def test_a_limit_of_zero_holds_in_small_units(command):
    slight = chain().update({"nodal_loads": 1e-9 * chain().nodal_loads})
    run = optimise(command, STUDY + '[[constraint]]\nresponse = "stress"\nupper = 0', models=slight)
    assert "NOT feasible" in run.out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "study.toml"
    path.write_text('# Tr\xe4ger\ndeck = "a.dat"\n', encoding=encoding, newline="\r\n")
    assert toml_tables.load(path) == {"deck": "a.dat"}
    path.write_text("format = 1\n# Tr\xe4ger", encoding="cp1252")
    with pytest.raises(sx.ModelError, match=r"line 2.*save it as UTF-8"):
        toml_tables.load(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("deck = ", "not valid TOML"),
        ("format = 2" + STUDY, "has format 2"),
        ('output = "chain.dat"' + STUDY, "would overwrite the deck"),
        (STUDY.replace("upper", "uper"), "variable 1: there is no key 'uper'; use upper"),
        (STUDY.replace("10", '"ten"'), "upper must be a number or a list, not 'ten'"),
        (STUDY.replace("10", "nan"), "upper must be"),
        (STUDY.replace("lower = 0.1", ""), "variable 1: lower is missing"),
        (STUDY.replace("weight", "cost"), "objective: the response must be one of"),
        (STUDY + 'groups = ["1-2", 2]', "element 2 is in two groups"),
        (STUDY + "groups = [4]", "there is no element 4"),
        (STUDY + '[[constraint]]\nresponse = "mass"', "constraint 1: give lower, upper or both"),
        (STUDY + '[[constraint]]\nresponse = "mass"\nupper = [1, 2]', "a list of 1"),
        (STUDY + '[[constraint]]\nresponse = "mass"\nupper = 1\ndata_set = 2', "no data set 2"),
        (STUDY + '[analysis]\nmass = "heavy"', "analysis: mass: invalid choice"),
        (STUDY + '[driver]\nmethod = "newton"', "driver: method must be one of"),
        (STUDY + '[[constraint]]\nresponse = "mass"\nlower = 2\nupper = 1', "1: the lower limit"),
        (STUDY.replace("[[variable]]", "[variable]"), "head each with [[variable]]"),
        (STUDY.replace("chain", "decks\\chain"), "write a path with /"),
        ('output = "out\\new.dat"' + STUDY, "write a path with /"),
        (STUDY.replace("= 10", "=\xa010"), "no-break space"),
        (STUDY + "[driver]\ntolerance = -1", "tolerance must be positive"),
    ],
)
def test_mistakes_are_located(command, text, message):
    run = optimise(command, text)
    assert run.status == 2
    assert message in run.err
