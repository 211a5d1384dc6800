"""`beamtrail export`"""

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable
from beamtrail.files import refuse_overwrite
from beamtrail.plan.exports.formats import export_plan


def run(options: Options) -> None:
    refuse_overwrite(options["out"], options["plan"])
    export_plan(options["plan"], options["out"])
    print(f"Wrote {printable(options['out'])}")
