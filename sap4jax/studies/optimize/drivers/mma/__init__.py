"""The method of moving asymptotes, after Svanberg (1987), with his conservative steps (2002)."""
