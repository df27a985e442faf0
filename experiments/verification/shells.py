"""Both shells on the standard problems."""

from experiments.verification import shell_problems as problems
from experiments.verification.lines import frequency_rows, run_deck
from experiments.verification.row import Row

_STANDARD = "MacNeal and Harder (1985)"
_COURSE = "Belytschko et al. (1985)"
_SERIES = "Navier's series"


def _cases() -> dict[tuple[str, str], tuple[problems.Problem, str, float]]:
    """Each problem with its source and reference value, by its name and quantity."""
    beam, twisted, roof = problems.cantilever, problems.twisted_beam, problems.roof
    plate, navier = problems.square_plate, problems.navier_deflection
    within, across, sag = "tip, in plane", "tip, out of plane", "sag of the free edge"
    return {
        ("Cantilever 6 x 1", within): (beam(1), _STANDARD, 0.1081),
        ("Cantilever 6 x 1", across): (beam(2), _STANDARD, 0.4321),
        ("Cantilever, parallelograms", within): (beam(1, skew=1), _STANDARD, 0.1081),
        ("Cantilever, trapezoids", within): (beam(1, taper=1), _STANDARD, 0.1081),
        ("Cantilever, trapezoids", across): (beam(2, taper=1), _STANDARD, 0.4321),
        ("Twisted beam 12 x 2", within): (twisted(2), _STANDARD, 0.005424),
        ("Twisted beam 12 x 2", across): (twisted(1), _STANDARD, 0.001754),
        ("Scordelis-Lo roof 4 x 4", sag): (roof(4), _STANDARD, 0.3024),
        ("Scordelis-Lo roof 8 x 8", sag): (roof(8), _STANDARD, 0.3024),
        ("Scordelis-Lo roof 16 x 16", sag): (roof(16), _STANDARD, 0.3024),
        ("Roof 16 x 16 x 2 triangles", sag): (roof(16).in_triangles(), _STANDARD, 0.3024),
        ("Hemisphere 8 x 8", "under the load"): (problems.hemisphere(8), _STANDARD, 0.094),
        ("Hemisphere 16 x 16", "under the load"): (problems.hemisphere(16), _STANDARD, 0.094),
        ("Pinched cylinder 16 x 16", "under the load"): (
            problems.pinched_cylinder(16),
            _COURSE,
            1.8248e-5,
        ),
        ("Plate 8 x 8, span / 1000 thick", "middle"): (plate(8, 1e-3), _SERIES, navier(1e-3)),
        ("Plate 8 x 8, span / 5 thick", "middle"): (plate(8, 0.2), _SERIES, navier(0.2)),
    }


def rows() -> list[Row]:
    found = _static_rows()
    for shell in ("modern", "classic"):
        result = run_deck("shell-modal-fv15", shell=shell)
        problem = f"Clamped rhombic plate, {shell}"
        found += frequency_rows(
            problem, "NAFEMS free vibration 15", (7.938, 12.835, 17.941), result
        )
    return found


def _static_rows() -> list[Row]:
    known = _cases()
    answers = problems.solve(
        {
            (name, quantity, formulation): problem.using(classic=formulation == "classic")
            for formulation in ("modern", "classic")
            for (name, quantity), (problem, _, _) in known.items()
        }
    )
    return [
        Row(f"{name}, {formulation}", quantity, *known[name, quantity][1:], answer.value)
        for (name, quantity, formulation), answer in answers.items()
    ]
