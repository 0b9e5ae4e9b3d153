"""`python -m emulator` is the wave-emulator command."""

import sys

from emulator.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
