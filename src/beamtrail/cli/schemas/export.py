"""The options of `beamtrail export`."""

from dataclasses import dataclass

from beamtrail.cli.schemas.fields import output, source


@dataclass
class ExportOptions:
    """Write a plan for a spreadsheet, a map or a vehicle's controller.

    The end of the output's name chooses the format:
      .csv          a row for each region, with coordinates, BSs, beams and handovers
      .geojson      for GIS programs; the plan must come from a map or from GPS
      .kml          for Google Earth, likewise
      .h            one C99 header with the plan and its look-up
      weights.csv   the weights that each array applies to form each beam
    A table is gzipped if .gz follows.
    """

    plan: str = source("plan.json", "the plan")
    out: str = output("plan.csv", "the file to write")
