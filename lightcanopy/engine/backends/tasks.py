"""Tasks as plain data: a source says where paths start, and a tally what is scored along them."""

import math
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import NO_BAND, Receivers, add_rows, unique_bins
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.faces import SampleRanges
from lightcanopy_kernels.sources.sensors import SensorArrays

_FEWEST_TO_HALVE = 128  # samples of one receiver: the variance of fewer would be cruder


class SensorSource(NamedTuple):
    """Reverse paths from some of the samples of some sensors."""

    sensors: SensorArrays
    bins: Ints
    """Where each sensor scores."""
    samples: int
    """That each sensor has in all its blocks."""
    emitters: Emitters
    primary_rays: int
    shadow_rays: int
    seed: int
    weight: float = 1.0
    """Of each sample."""
    block: slice = slice(0, 0)
    """The samples to trace."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of its primary samples: samples, sides, and a path with its shadow rays."""
        return len(self.bins) * (self.block.stop - self.block.start), 1, 1 + self.shadow_rays

    def receivers(self) -> Receivers:
        count = len(self.bins)
        samples = np.full(count, self.block.stop - self.block.start)
        surface, by_chance = np.zeros(count, np.int32), np.zeros(count, np.bool_)
        return Receivers(samples, np.full(count, self.weight), surface, by_chance)

    def halves(self) -> list["SensorSource"]:
        if len(self.bins) > 1:
            halves = _halves(0, len(self.bins))
            return [self._replace(sensors=self.sensors.at(h), bins=self.bins[h]) for h in halves]
        blocks = _halves(self.block.start, self.block.stop, _FEWEST_TO_HALVE)
        return [self._replace(block=block) for block in blocks]


class FaceSource(NamedTuple):
    """Reverse paths from both sides of points on triangles."""

    ranges: SampleRanges
    bins: Ints
    """Where each range scores."""
    emitters: Emitters
    shadow_rays: int
    seed: int
    paths: bool = True
    """Without them, only the shadow rays are traced."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return int(self.ranges["count"].sum()), 2, 1 + self.shadow_rays

    def receivers(self) -> Receivers:
        fields = "count", "area", "surface", "by_chance"
        return Receivers._make(self.ranges[name].copy() for name in fields)

    def halves(self) -> list["FaceSource"]:
        if len(self.bins) > 1:
            halves = _halves(0, len(self.bins))
            return [self._replace(ranges=self.ranges[h], bins=self.bins[h]) for h in halves]
        sources, first = [], self.ranges["first"][0]
        for half in _halves(first, first + self.ranges["count"][0], _FEWEST_TO_HALVE):
            ranges = self.ranges.copy()
            ranges["first"], ranges["count"] = half.start, half.stop - half.start
            sources.append(self._replace(ranges=ranges))
        return sources


class PhotonSource(NamedTuple):
    """Some of a batch of forward paths, which fall on a tile. The world's optics must suit them."""

    emitters: Emitters
    sky_share: float
    block: slice
    area: float
    """Of the tile, that each path stands for."""
    seed: int
    batch: int

    def halves(self) -> list["PhotonSource"]:
        blocks = _halves(self.block.start, self.block.stop, _FEWEST_TO_HALVE)
        return [self._replace(block=block) for block in blocks]


class Sums(NamedTuple):
    """The light on each receiver, in the rows of `tally_sums`."""

    absorptance: Floats
    """(surfaces, sides, bands). Sensors are one black surface with one side."""
    reference: int = NO_BAND
    """The band with which the covariance of each is wanted."""


class DirectByEmitter(NamedTuple):
    """What sensors get along each shadow ray: (2, rays, bands) sums and sums of squares."""


class SkyResponses(NamedTuple):
    """What receivers absorb from each patch of a sky of unit radiance, by band.

    The bins count through (the source's bins, unscattered and scattered, patches).
    """

    absorptance: Floats


class Deposits(NamedTuple):
    """Where photons leave their light, in the rows of `tally_deposits`.

    The bins are the groups, if there are any, and then the fates.
    """

    absorptance: Floats
    grouping: Grouping | None

    @property
    def groups(self) -> int:
        return 0 if self.grouping is None else self.grouping.count


ReverseSource = SensorSource | FaceSource
Source = ReverseSource | PhotonSource
Tally = Sums | DirectByEmitter | SkyResponses | Deposits


AnySource = TypeVar("AnySource", bound=Source, covariant=True)


class Task(NamedTuple, Generic[AnySource]):  # noqa: UP046 - mypy would not infer the covariance
    source: AnySource
    tally: Tally


class Scores(NamedTuple):
    """Rows that add to a tally's bins. A bin may have several."""

    bins: Ints
    values: Floats

    @classmethod
    def joined(cls, parts: Iterable["Scores"]) -> "Scores":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def add_to(self, totals: Floats) -> None:
        columns = math.prod(totals.shape[1:])
        rows = self.values.reshape(len(self.bins), columns)
        add_rows(self.bins, rows, totals.reshape(len(totals), columns))

    def merged(self) -> "Scores":
        """With one row for each bin, in the order in which they first appear."""
        bins, inverse = unique_bins(self.bins)
        totals = np.zeros((len(bins), *self.values.shape[1:]))
        Scores(inverse, self.values).add_to(totals)
        return Scores(bins, totals)


def _halves(start: int, stop: int, fewest: int = 2) -> list[slice]:
    """Cut a range in two, unless it is too short."""
    if stop - start < fewest:
        return [slice(start, stop)]
    return [slice(start, (start + stop) // 2), slice((start + stop) // 2, stop)]
