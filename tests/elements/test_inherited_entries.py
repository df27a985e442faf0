"""A type's docstring takes the entries of the inputs that it inherits from its bases."""

import sap4jax as sx


def test_a_type_can_word_an_inherited_input_its_own_way():
    class Cable(sx.Truss):
        """Cables.

        Args:
            area: That of the strands.
            **inherited: Those of a `Truss`.
        """

    entries = Cable.__doc__.split("\n    ")
    assert [one for one in entries if one.startswith("area: ")] == ["area: That of the strands."]
    assert "mass_density: (elements,), mass per volume." in entries
    assert Cable.__doc__.count("spin_centre: ") == 1
    assert "**inherited" not in Cable.__doc__
