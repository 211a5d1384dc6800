"""The same as `beamtrail partition`."""

import sys

from beamtrail.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["partition", *sys.argv[1:]]))
