"""Print pip constraints that hold each requirement to the lowest version that pyproject.toml allows.

An argument such as torch==2.13.0 takes the place of that package's line.
"""

import re
import sys
import tomllib
from pathlib import Path

declared = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
requirements = [*declared["project"]["dependencies"]]
for extra in declared["project"]["optional-dependencies"].values():
    requirements += extra
bounds = (re.match(r"([\w.-]+)[^;]*?>=([^,;\s]+)", requirement) for requirement in requirements)
versions = {bound[1]: bound[2] for bound in bounds if bound}
versions |= dict(pin.split("==") for pin in sys.argv[1:])
for name, version in versions.items():
    print(f"{name}=={version}")
