"""The data that risks are learned from, as plain arrays for a model of your own. Imports no torch."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import StrPath, atomic, parse_stored
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.feature_sets import FEATURE_SETS
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import NO_END
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.link import Link, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route, link_for
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.training.places import cluster_places, deal_places
from beamtrail.training.sampling import Drawn, ExampleSource

if TYPE_CHECKING:
    from lightning import LightningDataModule
    from torch.utils.data import Dataset

KIND = "examples"
VERSION = 1
MOST_EXAMPLES = 5_000_000  # about 12 GB
DRAW = 4096
FRUITLESS_DRAWS = 20  # of outages alone, after which no more are tried
_DESCRIPTION = ("feature_names", "raw_names", "route_names", "scenes", "settings", "link")


@dataclass(frozen=True, eq=False, repr=False)
class Examples:
    """N points, each with the sweep on either side of it and with how their beams served it.

    `len(examples)` is N, and `examples[mask]` some of them. No point is an outage.

    Attributes:
        features: [N, F] the engineered inputs of the risk network.
        feature_names: [F]
        violated: [N] under the criterion of `settings`.
        places: [N] a number that nearby routes share. Split by it, never by row.
        similarity: [N] d between the point and its beams.
        loss_db: [N] the SNR loss of its beams.
        raw: [N, R] the skeletons and the geometry in the BS's frame, as a raw network reads them.
        raw_names: [R]
        skeletons: [N, 2, L] in the world frame, of the nearer and the further sweep; empty without one.
        true_skeleton: [N, L] of the point itself. It is what a model predicts, and no input.
        route: [N] an index into `route_names` and `scenes`.
        point: [N] along that route.
        ends: [N, 2] the points of the two sweeps; -1 without a further one.
        position: [N, 3] m
        end_positions: [N, 2, 3] m; NaN without a further sweep.
        bs: [N, 3] m
        bs_az_deg: [N] where the BS faces.
        ue_az_deg: [N] where the terminal faces.
        route_names: of all routes that were given.
        scenes: of those.
        settings: the goal. Static beams are the nearer sweep's; carried ones draw on both.
        link: the radios.
    """

    features: Floats
    feature_names: tuple[str, ...]
    violated: Bools
    places: Ints
    similarity: Floats
    loss_db: Floats
    raw: Floats
    raw_names: tuple[str, ...]
    skeletons: Paths
    true_skeleton: Paths
    route: Ints
    point: Ints
    ends: Ints
    position: Floats
    end_positions: Floats
    bs: Floats
    bs_az_deg: Floats
    ue_az_deg: Floats
    route_names: tuple[str, ...]
    scenes: tuple[str, ...]
    settings: Settings
    link: Link

    def __len__(self) -> int:
        return len(self.violated)

    def __getitem__(self, rows: slice | Ints | Bools) -> "Examples":
        chosen = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        return replace(self, **{name: getattr(self, name)[chosen] for name in _ROWS})

    def __repr__(self) -> str:
        share = self.violated.sum() / max(len(self), 1)
        return f"<Examples: {len(self):,} from {len(np.unique(self.places))} places, {share:.1%} violated>"

    def split(self, seed: int = 0) -> tuple["Examples", "Examples", "Examples"]:
        """Training, validation and test examples, from whole places in the ratio 17 : 3 : 5.

        A route that comes within 10 m of another part is left out.

        Args:
            seed: chooses which places go where.
        """
        routes, firsts = np.unique(self.route, return_index=True)
        rows = np.split(
            np.argsort(self.route, kind="stable"), np.cumsum(np.bincount(self.route)[routes])[:-1]
        )
        _, place = np.unique(self.places[firsts], return_inverse=True)
        order = np.random.default_rng(seed).permutation(place.max(initial=0) + 1)
        tracks = [self.position[own, :2] for own in rows]
        parts = deal_places(tracks, np.array(self.scenes)[routes], order[place])
        train, validation, test = (self[np.isin(self.route, routes[part])] for part in parts)
        return train, validation, test

    def dataset(self, columns: Sequence[str] = ("features", "violated")) -> "Dataset":
        """A torch `Dataset`, whose items are tuples of float32 tensors.

        Args:
            columns: the attributes that an item holds, such as ("raw", "loss_db").
        """
        from beamtrail.training.example_data import dataset_of

        return dataset_of(self, columns)

    def data_module(
        self, columns: Sequence[str] = ("features", "violated"), batch_size: int = 512, seed: int = 0
    ) -> "LightningDataModule":
        """A Lightning data module with the three parts of `split`.

        Args:
            columns: as for `dataset`.
            batch_size: examples a step.
            seed: as for `split`.
        """
        from beamtrail.training.example_data import ExampleData

        return ExampleData([part.dataset(columns) for part in self.split(seed)], batch_size)

    def arrays(self) -> dict[str, np.ndarray]:
        """Every array of N rows by its name. Those of paths are named as in "skeletons.aod"."""
        found: dict[str, np.ndarray] = {}
        for name in _ROWS:
            value = getattr(self, name)
            parts = vars(value) if isinstance(value, Paths) else {}
            found |= {f"{name}.{key}": array for key, array in parts.items()} or {name: value}
        return found

    def save(self, out: StrPath) -> None:
        """Write NumPy's `.npz` format, which `numpy.load` reads too. It holds no pickle.

        Args:
            out: the file.
        """
        about = {name: getattr(self, name) for name in _DESCRIPTION}
        about |= {"settings": self.settings.to_json(), "link": self.link.to_json()}
        header = json.dumps({"format": f"beamtrail-{KIND}", "version": VERSION, **about})
        arrays: dict[str, Any] = {"header": np.array(header), **self.arrays()}
        with atomic(out) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, **arrays)

    @classmethod
    def load(cls, source: StrPath) -> "Examples":
        """Read what `save` wrote.

        Args:
            source: the file.
        """
        if not Path(source).is_file():
            raise BeamtrailError(f"{source}: no such file")
        try:
            with Path(source).open("rb") as file, np.load(file, allow_pickle=False) as stored:
                about = parse_stored(str(stored["header"]).encode(), source, KIND, VERSION)
                rows = _rows_of({name: stored[name] for name in stored.files})
            names: dict[str, Any] = {name: tuple(about[name]) for name in _DESCRIPTION[:4]}
            return cls(
                **rows, **names, settings=Settings.from_json(about["settings"]), link=Link(**about["link"])
            )
        except BeamtrailError:
            raise
        except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise BeamtrailError(
                f"{source}: not a file of beamtrail's examples, or a damaged one"
            ) from error


_ROWS = tuple(field.name for field in fields(Examples) if field.name not in _DESCRIPTION)


def examples(
    routes: Iterable[Route] | StrPath,
    count: int = 20_000,
    seed: int = 0,
    *,
    checkpoint: StrPath | Model | None = None,
    preset: str = "paper",
    link: Link | None = None,
    **settings: Any,
) -> Examples:
    """Draw examples as training does: random points, between sweeps at random distances from them.

    Args:
        routes: traced routes, or their file or folder.
        count: how many examples, up to 5 million.
        seed: the same seed gives the same examples.
        checkpoint: whose inputs and carried beams to use; by default the shipped one's.
        preset: the settings to start from: "paper" or "recommended".
        link: the radios; by default the checkpoint's, at the routes' frequency.
        **settings: fields of `Settings`. They set the labels, and the errors of sweeps and positions.
    """
    check_count("count", count, 1, MOST_EXAMPLES)
    check_count("seed", seed, 0, 2**32 - 1)
    goal = Settings.preset(preset, **settings)
    if goal.drives:
        raise BeamtrailError(
            "examples are of sweeps alone, and a drive sends pilots; use preset=recommended"
        )
    routes = load_routes(routes) if isinstance(routes, str | os.PathLike) else list(routes)
    if not routes or not all(isinstance(route, Route) for route in routes):
        raise BeamtrailError("examples need at least one Route, such as load_routes gives")
    model = Model.load(checkpoint)
    link = with_codebook(link or link_for(model.link, routes), goal.codebook)
    inputs = FEATURE_SETS["v2"] if model.features.raw else model.features
    unlabelled = [replace(route, layout="") for route in routes]  # so that every one is drawn from
    source = ExampleSource(unlabelled, link, model.risk.best_path, inputs, goal.streets, faults=False)
    rng = np.random.default_rng(seed)
    whole = _Whole(routes, link, cluster_places(routes, seed))
    parts: list[dict[str, np.ndarray]] = []
    missing = count
    while missing > 0:
        part = whole.examples(source.draw(min(DRAW, missing + 64), goal, rng), inputs.risk_names)
        part = part[rng.permutation(np.flatnonzero(np.isfinite(part.loss_db)))[:missing]]
        parts.append(part.arrays())
        missing -= len(part)
        if missing == count and len(parts) == FRUITLESS_DRAWS:
            raise BeamtrailError("the routes are in outage nearly everywhere, so they give no examples")
    joined = {name: np.concatenate([arrays[name] for arrays in parts]) for name in parts[0]}
    return replace(part, **_rows_of(joined))


class _Whole:
    """All points of the routes, end to end, in the world frame."""

    def __init__(self, routes: Sequence[Route], link: Link, places: Ints) -> None:
        self._routes = routes
        self._places = places
        self._position = np.concatenate([route.geometry.points for route in routes])
        self._ue_az_deg = np.concatenate([route.geometry.ue_az_deg for route in routes])
        self._bs = np.array([route.geometry.bs for route in routes])
        self._skeleton = Paths.join([skeleton(r.paths, r.geometry.facing(link)) for r in routes])

    def examples(self, drawn: Drawn, feature_names: tuple[str, ...]) -> Examples:
        query = drawn.query
        bundle = query.bundle
        route = bundle.route[query.points]
        column = 2 if query.settings.carried else 0
        present = query.ends != NO_END
        at_ends = [bundle.to_world(query.static[:, end], query.points) for end in (0, 1)]
        raw = FEATURE_SETS["raw"]
        return Examples(
            features=drawn.features.astype(np.float32),
            feature_names=feature_names,
            violated=query.settings.violated(drawn.similarity[:, column], drawn.loss_db[:, column]),
            places=self._places[route],
            similarity=drawn.similarity[:, column],
            loss_db=drawn.loss_db[:, column],
            raw=raw.risk(query, np.zeros(0)).astype(np.float32),
            raw_names=raw.risk_names,
            skeletons=Paths.join([skeletons[:, None] for skeletons in at_ends], axis=1),
            true_skeleton=self._skeleton[drawn.true],
            route=route,
            point=query.points - bundle.starts[route],
            ends=np.where(present, query.ends - bundle.starts[route, None], NO_END),
            position=self._position[query.points],
            end_positions=np.where(present[..., None], self._position[query.ends], np.nan),
            bs=self._bs[route],
            bs_az_deg=bundle.bs_az_deg[route],
            ue_az_deg=self._ue_az_deg[query.points],
            route_names=tuple(own.name for own in self._routes),
            scenes=tuple(own.scene for own in self._routes),
            settings=query.settings,
            link=query.link,
        )


def _rows_of(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The inverse of `Examples.arrays`."""
    return {
        name: arrays[name]
        if name in arrays
        else Paths(*(arrays[f"{name}.{field.name}"] for field in fields(Paths)))
        for name in _ROWS
    }
