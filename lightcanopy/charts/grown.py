"""What is needed of a `Run`, which stands above this package."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import pandas as pd


@runtime_checkable
class Grown(Protocol):
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def steps(self) -> pd.DataFrame: ...
    @property
    def labels(self) -> Mapping[str, str]: ...
    @property
    def time_unit(self) -> str: ...
    @property
    def frames(self) -> Sequence[Any]: ...
