"""Progress for the terminal and for wandb, which is offline and sends no error reports unless asked."""

import math
import os
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beamtrail.errors import check_choice, check_number, warn
from beamtrail.files import StrPath
from beamtrail.radio.link import Link
from beamtrail.training.calibration import PromiseCheck, Reliability

ARTIFACT = "beamtrail-model"
TAGGED = ("recipe", "preset", "streets")  # options that become tags where they are set
LONGEST_TAG = 64  # wandb refuses longer ones


@dataclass(frozen=True)
class WandbSettings:
    mode: str = "offline"
    project: str = "beamtrail"
    entity: str | None = None
    error_reporting: bool = False
    timeout_s: float = 30.0
    folder: StrPath | None = None  # for wandb's runs; by default they go beside the output
    name: str | None = None  # by default the job's type and its output's name
    group: str | None = None  # by default the job's type
    tags: Sequence[str] = ()  # beside those that `start_run` adds

    def __post_init__(self) -> None:
        check_choice("wandb", self.mode, ("offline", "online", "disabled"))
        check_number("wandb_timeout", self.timeout_s, 0.1)


def start_run(wandb_settings: WandbSettings, folder: StrPath, job_type: str, config: dict[str, Any]) -> Any:
    """A wandb run under `folder`, or None. If the server cannot be reached, the run is offline."""
    if wandb_settings.mode == "disabled":
        return None
    # Both are read on import. The second bounds the question to the server before each artifact.
    os.environ["WANDB_ERROR_REPORTING"] = str(wandb_settings.error_reporting).lower()
    os.environ.setdefault("WANDB_HTTP_TIMEOUT", str(math.ceil(wandb_settings.timeout_s)))
    import wandb

    name = wandb_settings.name or f"{job_type} {Path(folder).name.removesuffix('.run')}"
    described = [f"{key}={config[key]}" for key in TAGGED if isinstance(config.get(key), str)]
    tags = [str(tag)[:LONGEST_TAG] for tag in (job_type, *described, *wandb_settings.tags)]
    folder = Path(wandb_settings.folder or folder).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    for mode in dict.fromkeys([wandb_settings.mode, "offline"]):
        waits: dict[str, Any] = {"finish_timeout": wandb_settings.timeout_s}
        if mode == "online":
            waits |= {"init_timeout": wandb_settings.timeout_s, "login_timeout": wandb_settings.timeout_s}
        settings = wandb.Settings(silent=True, console="off", disable_git=True, **waits)
        try:
            return wandb.init(
                mode=mode,
                project=wandb_settings.project,
                entity=wandb_settings.entity,
                dir=str(folder),
                name=name,
                group=wandb_settings.group or job_type,
                tags=tags,
                job_type=job_type,
                config=config,
                settings=settings,
                reinit="create_new",
            )
        except Exception as error:  # whatever wandb raises must not cost the work
            outcome = "logging offline instead" if mode == "online" else "going on without it"
            warn(f"wandb failed to start ({' '.join(str(error).split())}); {outcome}")
            wandb.teardown()
    return None


@contextmanager
def self_contained(run: Any) -> Iterator[None]:
    """Stage an offline run's tables inside its folder. wandb would put them in the user's home."""
    before = os.environ.get("WANDB_DATA_DIR")
    if run.offline:
        os.environ["WANDB_DATA_DIR"] = str(Path(run.dir).parent)
    try:
        yield
    finally:
        os.environ.pop("WANDB_DATA_DIR", None)
        os.environ.update({} if before is None else {"WANDB_DATA_DIR": before})


def log_files(
    run: Any, name: str, kind: str, paths: Sequence[Path], aliases: list[str] | None = None
) -> None:
    """Log files as an artifact. An offline run keeps copies among its own files, which travel with it."""
    import wandb

    artifact = wandb.Artifact(name, type=kind)
    for path in paths:
        if run.offline:
            kept = Path(run.dir, kind, path.name)
            kept.parent.mkdir(exist_ok=True)
            shutil.copyfile(path, kept)
            run.save(kept, base_path=run.dir, policy="end", glob=False)
            artifact.add_file(str(kept), policy="immutable")
        else:
            artifact.add_file(str(path))
    run.log_artifact(artifact, aliases=aliases)


@dataclass(frozen=True, eq=False)
class Log:
    """What training tells the world. The default tells nobody."""

    run: Any = None  # from `start_run`
    echo: Callable[[str], None] | None = None
    steps: Counter[str] = field(default_factory=Counter)  # taken so far, by network

    def say(self, text: str) -> None:
        if self.echo:
            self.echo(text)

    def links(self) -> dict[str, str]:
        return {"wandb_run": self.run.id, "artifact": f"{ARTIFACT}:{self.run.id}"} if self.run else {}

    def epoch(self, metrics: dict[str, float]) -> None:
        losses = f"{metrics['train/loss']:.4f} in training, {metrics['validation/loss']:.4f} in validation"
        self.say(f"Epoch {metrics['epoch']}: loss {losses}")
        if self.run:
            with _forgiving(self.run):
                for section in ("train", "validation") if not self.steps["risk"] else ():
                    self.run.define_metric(f"{section}/*", step_metric="epoch")
                self.steps["risk"] += 1
                self.run.log(metrics)

    def descent(self, network: str, steps: int, loss: float, rate: float) -> None:
        """A small `network` has taken more `steps`, at this mean `loss` and learning `rate`."""
        if self.run:
            with _forgiving(self.run):
                if not self.steps[network]:
                    self.run.define_metric(f"{network}/*", step_metric=f"{network}/step")
                self.steps[network] += steps
                values = {"step": self.steps[network], "loss": loss, "learning_rate": rate}
                self.run.log({f"{network}/{name}": value for name, value in values.items()})

    def scores(self, figures: dict[str, float]) -> None:
        """The finished model's `figures` on the validation routes, by which runs are compared."""
        self.say("On validation routes: " + ", ".join(f"{name} {v:.3g}" for name, v in figures.items()))
        if self.run:
            with _forgiving(self.run):
                self.run.log(figures)

    def reliability(self, curves: Sequence[Reliability]) -> None:
        self.say("Brier scores: " + ", ".join(f"{curve.name} {curve.brier:.4f}" for curve in curves))
        if self.run:
            import wandb

            with _forgiving(self.run):
                for curve in curves:
                    points = [list(pair) for pair in zip(curve.predicted, curve.observed, strict=True)]
                    table = wandb.Table(columns=["predicted", "observed"], data=points)
                    chart = wandb.plot.line(
                        table, "predicted", "observed", title=f"Calibration: {curve.name}"
                    )
                    self.run.log({f"calibration/{curve.name}": chart, f"brier/{curve.name}": curve.brier})

    def promises(self, checks: Sequence[PromiseCheck], link: Link) -> None:
        if self.run:
            import wandb

            columns = ["goal", "places", "epsilon", "risk_limit", "violated_held_out"]
            rows = [[c.goal.label(link), c.places, c.epsilon, c.risk_limit, c.held_out] for c in checks]
            with _forgiving(self.run):
                self.run.log({"promise": wandb.Table(columns=columns, data=rows)})

    def model(self, weights: Path) -> None:
        self.say(f"Wrote {weights}")
        if self.run:
            with _forgiving(self.run):
                files = (weights, weights.with_suffix(".json"))
                log_files(self.run, ARTIFACT, "model", files, ["latest", self.run.id])

    def close(self, failed: bool = False) -> None:
        if self.run:
            with _forgiving(self.run):
                self.run.finish(exit_code=int(failed))


@contextmanager
def _forgiving(run: Any) -> Iterator[None]:
    try:
        with self_contained(run):
            yield
    except Exception as error:  # whatever wandb raises must not cost the work
        warn(f"wandb failed, and the work goes on: {' '.join(str(error).split())}")
