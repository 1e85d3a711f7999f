"""Years, months and days as arrays of numbers, which may or may not make dates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lightcanopy.util.checks import Floats
from lightcanopy.weather.clock import Dates

_A_COMMON_YEAR, _A_LEAP_YEAR = 2001, 2000


@dataclass(frozen=True)
class Calendar:
    """Without a `month`, `day` is the day of the year."""

    year: Floats
    month: Floats | None
    day: Floats

    def dates(self) -> Dates:
        """Meaningful only where `is_valid`."""
        return np.asarray(self._first_days() + (_whole(self.day) - 1).astype("timedelta64[D]"))

    def is_valid(self, *, any_year: bool = False) -> NDArray[np.bool_]:
        if any_year:
            return Calendar(np.full(len(self.day), _A_LEAP_YEAR), self.month, self.day).is_valid()
        fine = (
            (self.year >= 1700) & (self.year <= 2200) & (self.year % 1 == 0) & (self.day % 1 == 0)
        )
        if self.month is not None:
            fine &= np.isin(self.month, range(1, 13))
        period = "datetime64[Y]" if self.month is None else "datetime64[M]"
        fine &= self.dates().astype(period) == self._first_days().astype(period)
        return np.asarray(fine)

    def leap_days(self) -> NDArray[np.bool_]:
        return np.asarray((self.month == 2) & (self.day == 29))

    def from_year(self, year: float) -> "Calendar":
        """The same days, running on from `year`."""
        place = self.day if self.month is None else 31 * self.month + self.day
        new_year = np.diff(place, prepend=place[0]) < -180
        return Calendar(year + np.cumsum(new_year, dtype=np.float64), self.month, self.day)

    def mixes_years(self) -> bool:
        """Whether the years are other than those of a true record."""
        in_order = np.array_equal(self.from_year(self.year[0]).year, self.year)
        return not (in_order and self.is_valid().all())

    def typical_year(self) -> int:
        """The year on which to put days that are not those of a true record."""
        return _A_LEAP_YEAR if self.leap_days().any() else _A_COMMON_YEAR

    def _first_days(self) -> Dates:
        months = 12 * (_whole(self.year) - 1970)
        if self.month is not None:
            months += _whole(self.month) - 1
        return months.astype("datetime64[M]").astype("datetime64[D]")


def _whole(values: Floats) -> NDArray[np.int64]:
    return np.nan_to_num(values).clip(-1, 10_000).astype(np.int64)
