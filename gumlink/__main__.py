"""`python -m gumlink`."""

import sys

from gumlink.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
