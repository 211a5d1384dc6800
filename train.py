"""The same as `beamtrail train`."""

import sys

from beamtrail.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
