"""From routes or a radio to a plan."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from beamtrail.errors import check_count
from beamtrail.files import StrPath
from beamtrail.io.maps.station_views import with_stations
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner, planner_for
from beamtrail.plan.plan import Plan
from beamtrail.plan.settings import Settings
from beamtrail.planning.caveats import reviewed
from beamtrail.planning.drive.prior_sources import PriorSource
from beamtrail.planning.drive.radios import Radio
from beamtrail.planning.receiver.driving import described, drive, radios_of, views_of
from beamtrail.planning.receiver.receiver import Receiver
from beamtrail.planning.site.tolerances import Tolerances, checked_lanes, checked_speed
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route, by_name, link_for, map_frame_of


def partition(
    routes: Iterable[Route],
    *,
    checkpoint: StrPath | None = None,
    preset: str = "paper",
    link: Link | None = None,
    seed: int = 0,
    prior: PriorSource | None = None,
    **settings: Any,
) -> Plan:
    """Plan traced routes. The planner learns their paths only by simulated sweeps and pilots.

    Args:
        routes: such as `load_routes` gives. Those of one name are one route with several BSs.
        checkpoint: a trained model or its file; by default the shipped one.
        preset: the settings to start from: "paper", "recommended" or "drive".
        link: the radios; by default the checkpoint's, at the routes' frequency.
        seed: for the simulated errors of sweeps and pilots.
        prior: for a drive, as in `plan_drive`.
        **settings: fields of `Settings`, which override the preset.
    """
    routes = list(with_stations(view for views in by_name(routes) for view in views))
    model = Model.load(checkpoint)
    planner = planner_for(
        model, Settings.preset(preset, **settings), link or link_for(model.link, routes), prior
    )
    plans = plan_routes(routes, planner, seed)
    identity = reviewed(planner.settings, planner.identity, plans)
    return Plan(tuple(plans), planner.settings, planner.link, identity, map_frame_of(routes))


def plan_drive(
    geometry: Geometry | Sequence[Geometry],
    radio: Radio | Mapping[str, Radio],
    prior: PriorSource | None = None,
    preset: str = "drive",
    pilots: int = 4,
    pilot_error_db: float = 1.0,
    checkpoint: StrPath | Model | None = None,
    link: Link | None = None,
    seed: int = 0,
    positions: Iterable[Any] | None = None,
    **settings: Any,
) -> Plan:
    """Pass a route once, in order, with a few pilots at each point and a sweep only where they fall short.

    Args:
        geometry: the route and its BS, or a list with one `Geometry` for each BS.
        radio: has `pilots(point, beams)`, which gives the SNR [B] in dB on `Paths` [B] in the world frame
            (NaN for a lost pilot, -inf if nothing was heard), and `sweep(point)`, which gives `Paths` [P].
            `point` never decreases, unless later `positions` show that earlier ones were wrong. With
            several BSs it is a mapping from each `bs_name` to such a radio.
            `CodebookRadio` makes one of a radio that has only beam numbers and powers.
        prior: predicted paths (a `Route`, several, or a file of traces) or an earlier plan (a `Plan`, or
            its file). It only proposes beams for pilots to try.
        preset: the settings to start from.
        pilots: the most pilots at one point, 1 to 16.
        pilot_error_db: the standard deviation of the radio's readings. Like the errors of sweeps in
            `settings`, it describes the radio: no noise is added here.
        checkpoint: a trained model; by default the shipped one.
        link: the arrays and the link budget; by default the checkpoint's.
        seed: accepted as by `partition`. The planner draws no random numbers, so it changes nothing.
        positions: the terminal's GPS fixes, if it does not know its points: each is (x, y), (x, y, time_s),
            or a mapping with `x`, `y` and perhaps `time_s`, `speed_m_s` and `accuracy_m`. They are drawn
            one at a time, and the radio is asked where it is at the latest.
        **settings: fields of `Settings`, which override the preset. Also `refine` and `speed` as in
            `Survey`, for a site whose facing or GPS is uncertain, and `lanes` as in `Survey.plan`.

    Returns:
        A plan of one route. Its `measured` may be empty, and its regions may have no `reference`.
    """
    views = views_of(geometry)
    radios = radios_of(views, radio)
    check_count("pilots", pilots, 1)
    check_count("seed", seed)
    tolerances = Tolerances.of(settings.pop("refine", None))
    speed = checked_speed(settings.pop("speed", None), len(views[0]), tolerances)
    lanes = checked_lanes(settings.pop("lanes", None), views[0], tolerances)
    model = Model.load(checkpoint)
    goal = Settings.preset(preset, pilots=pilots, pilot_error_db=pilot_error_db, **settings)
    planner = drive_planner(model, *described(radios, goal, link), prior)
    return drive(Receiver(planner, views, refine=tolerances, speed=speed), radios, positions).plan(lanes)
