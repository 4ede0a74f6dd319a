"""`python -m chc_dsl` is `chc-dsl`."""

import sys

from chc_dsl.cli import main

if __name__ == "__main__":
    sys.exit(main())
