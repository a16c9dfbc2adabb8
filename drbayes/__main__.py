"""`python -m drbayes` is the `drbayes` command."""

import sys

from drbayes.cli import main

if __name__ == "__main__":
    sys.exit(main())
