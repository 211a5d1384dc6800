"""The planner that a model makes for some settings."""

from functools import partial

from beamtrail.errors import BeamtrailError, check_count, warn
from beamtrail.models.conformal import SEVERAL_BSS
from beamtrail.models.coverage import outside_range
from beamtrail.models.drive.line_promise import line_promise
from beamtrail.models.drive.networks import DriveNetworks
from beamtrail.models.drive.stored import EXTENSION, from_extension
from beamtrail.models.model import Model, as_options
from beamtrail.models.out_of_distribution import range_warnings
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.prior_sources import Priors, PriorSource
from beamtrail.planning.traced import AnyPlanner
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.link import Link


def planner_for(
    model: Model, settings: Settings, link: Link, prior: PriorSource | None = None
) -> AnyPlanner:
    """That of one drive for settings with pilots, and else the one that sweeps in any order."""
    if settings.drives:
        return drive_planner(model, settings, link, prior)
    if prior is not None:
        raise BeamtrailError(
            "prior= needs preset=drive: only pilots can tell a right guess from a wrong one"
        )
    return model.planner(settings, link)


def drive_planner(
    model: Model, settings: Settings, link: Link | None = None, prior: PriorSource | None = None
) -> DrivePlanner:
    """The model's planner for settings with pilots. A promise holds only without a prior."""
    link = with_codebook(link or model.link, settings.codebook)
    check_count("pilots", settings.pilots, 1)
    if settings.criterion == "similarity" and settings.gamma >= link.paths:
        raise BeamtrailError(f"gamma={settings.gamma} must be below {link.paths}, the highest similarity")
    model = _able_to_drive(model)
    if outside := as_options(link, outside_range(link)):
        warn(f"a drive is not trained for {outside}, so its risks may be wrong")
    networks = from_extension(model.extensions[EXTENSION])
    terms = model.promised(settings, link)
    on_lines = model.promised(settings, link, [SEVERAL_BSS])
    identity = model.identity | terms.identity_with(on_lines)
    planner = DrivePlanner(
        settings,
        link,
        networks,
        terms.risk_limit,
        warnings_on=partial(range_warnings, model.ranges, link.frequency_ghz, sweeps={}),
        identity=identity,
        line_promise=partial(line_promise, model.promises, model.link, settings, link),
        tightened_on_lines=on_lines.risk_limit,
        model_for_lines=None if networks.knows_lines else _shipped_networks,
    )
    if prior is None:
        return planner
    priors = Priors.read(prior, link)
    return planner.with_prior(priors, priors.digest)


def _able_to_drive(model: Model) -> Model:
    if EXTENSION in model.extensions:
        return model
    warn(
        "the checkpoint has no networks for a drive, so the shipped ones are used; "
        "'beamtrail train' makes a checkpoint with its own"
    )
    return Model.load()


def _shipped_networks() -> DriveNetworks:
    warn(
        "the checkpoint's networks know one BS and one trip alone, so the shipped ones are used; "
        "'beamtrail train recipe=finetune' brings it up to date"
    )
    return from_extension(Model.load().extensions[EXTENSION])
