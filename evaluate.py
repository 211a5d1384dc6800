"""The same as `beamtrail evaluate`."""

import sys

from beamtrail.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
