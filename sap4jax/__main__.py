"""`python -m sap4jax` is the `sap4jax` command."""

import sys

from sap4jax.cli import main

if __name__ == "__main__":
    sys.exit(main())
