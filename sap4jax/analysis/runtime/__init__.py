"""How every analysis is run: staged, compiled, guarded, checked and reported."""
