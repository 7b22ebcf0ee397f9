"""`python -m introdet`."""

import sys

from introdet._cli import main

if __name__ == "__main__":
    sys.exit(main())
