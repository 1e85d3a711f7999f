"""A run that can be stepped, changed, copied, saved and taken up again."""

import dataclasses
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.bridge.conversions import lights_of
from lightcanopy.errors import InputError, suggest, warn
from lightcanopy.runs.checkpoints import read_checkpoint
from lightcanopy.runs.gathering import is_finished, run_of
from lightcanopy.runs.keeping import Keeper
from lightcanopy.runs.loading import folder_of
from lightcanopy.runs.run import Run
from lightcanopy.runs.setup.management import OWN_LIGHTS, ROUNDING, as_cutting_height
from lightcanopy.runs.setup.plan import Plan, make_plan, require_cuttable
from lightcanopy.runs.stepping import Growth, Progress, frame_times, next_row
from lightcanopy.scene.lights import Lights, Sky, Sun
from lightcanopy.util import checks
from lightcanopy.util.progress import progress_of
from lightcanopy.util.reading import as_path
from plantmodels.lsystem import Batch, Module, Stand
from plantmodels.lsystem.stand import as_keys

_Folder = str | os.PathLike[str]


class Simulation:
    """Plants that grow step by step. It takes the arguments of `grow`, and sows them at once.

    A step that fails or is interrupted leaves the plants as they were before it. `until` is only
    where `advance()` stops: steps can go beyond it.
    """

    # Or `sim.par = 150` would be taken, and do nothing.
    __slots__ = ("_growth", "_keeper", "_own", "_plan", "_progress", "_shows_progress")

    _plan: Plan
    _progress: Progress
    _growth: Growth | None

    def __init__(
        self,
        species: Any,
        *,
        out: _Folder | None = None,
        overwrite: bool = False,
        progress: bool = True,
        **options: Any,
    ) -> None:
        self._begin(make_plan(species, options), Progress(), progress)
        self._keep_in(out, overwrite=overwrite)
        _warn_of_unknown_skies(self._plan)
        self._step()

    @classmethod
    def load(
        cls,
        folder: _Folder,
        *,
        species: Any = None,
        max_modules: int | None = None,
        backend: str | None = None,
        connect: str | None = None,
        out: _Folder | None = None,
        progress: bool = True,
    ) -> Self:
        """Go on from the last checkpoint of a run folder. This runs the code of its model.

        Args:
            folder: A folder from `save`, `Run.save` or `lightcanopy grow`.
            species: The model, if no file holds it or the file has moved. For a mixture, give
                such models by the names of their members.
            max_modules: A new limit, in place of the run's. So too for `backend`.
            connect: The server, which must be given again if the run had one.
            out: A folder to write checkpoints to, which may be `folder`.
        """
        path = folder_of(folder)
        changes = {"max_modules": max_modules, "backend": backend, "connect": connect}
        given = {name: value for name, value in changes.items() if value is not None}
        loaded = cls.__new__(cls)
        loaded._begin(*read_checkpoint(path, species, given), progress)
        loaded._own.add(path.resolve())
        loaded._keep_in(out)
        with loaded._living():  # a model that no longer fits its state is refused now
            return loaded

    @property
    def time(self) -> float:
        """The time that has passed, in `time_unit`."""
        return self._progress.time

    @property
    def time_unit(self) -> str:
        """The name of the unit of time, such as "days" or "phyllochrons"."""
        return self._plan.time_unit

    @property
    def lights(self) -> list[Sun | Sky] | None:
        """The lights of the next step; None if they are a server's.

        Set it to change them from now on, or to None to go back to the run's own.
        """
        plan = self._plan
        row = min(next_row(plan, self.time), len(plan.grid) - 1)
        if plan.lighting is None:
            return None
        sent = plan.lighting.lights(self.time + 2 * ROUNDING, plan.day_at(row))
        return lights_of(sent, self._progress.bands or plan.bands)

    @lights.setter
    def lights(self, lights: Lights | None) -> None:
        change = {"time": self.time, "scale": 1, "lights": OWN_LIGHTS if lights is None else lights}
        self._plan = self._plan.with_light_change(change)
        if self.time == 0 and not self._progress.by_hand:  # the seedlings see them too
            self.close()
            self._progress = Progress()
            self._step()
        elif self._growth is not None:
            self._growth.change_lights(self._plan)

    def step(self, count: int = 1) -> None:
        """Take steps. Each gives a row of `steps`, so in a mixture it is usually a day."""
        count = checks.as_whole_number(count, "count", 0, 1_000_000)
        plan = self._plan
        by_days = plan.mixed and plan.time_unit == "days"
        length = 1 if by_days else max(member.time_step for member in plan.members)
        if next_row(plan, self.time) + count > len(plan.grid):
            self._extend((math.floor(self.time) if by_days else self.time) + count * length)
        self._take(count)

    def advance(self, until: float | None = None) -> None:
        """Take steps up to a time, which is rounded up to a step, or else to the run's end."""
        if until is None:
            self._take(len(self._plan.grid) - next_row(self._plan, self.time), to_the_end=True)
            return
        if (until := checks.as_number(until, "until")) < self.time - ROUNDING:
            raise InputError(f"until is {until:g}, but the plants have reached {self.time:g}.")
        if until > self._plan.grid[-1] + ROUNDING:
            self._extend(until)
        last = int(np.searchsorted(self._plan.grid, until - ROUNDING))
        self._take(last + 1 - next_row(self._plan, self.time))

    def cut(self, height: float) -> None:
        """Cut all the plants at a height in metres. As any cut does, it shows in the next step."""
        height = as_cutting_height(height)
        require_cuttable(self._plan.members, "Give its Species one, or prune it.")
        with self._living() as growth:
            growth.cut(height)

    def modules(self, kind: type[Module] | str, *, member: str | None = None) -> Batch:
        """Give the modules of a kind, or of a kind's name. Their `key` is what `prune` takes.

        In a mixture, `member` says whose, if several species have that kind.
        """
        name, members = getattr(kind, "__name__", kind), self._plan.members
        if member is not None:
            checks.as_choice(member, "member", [each.name for each in members])
        stands = [s for n, s in self._stands().items() if member in (None, members[n].name)]
        every = [(stand, own) for stand in stands for own in stand._word.tables]
        found = [(stand, own) for stand, own in every if own.__name__ == name]
        if len(found) > 1:
            raise InputError(f"Several species have modules {name}. Name one with member=.")
        if not found and (isinstance(kind, str) or not stands):
            known = sorted({own.__name__ for _, own in every if own.__name__ != "Seed"})
            raise InputError(f"The plants have had no module {name!r}. {suggest(name, known)}")
        stand, own = found[0] if found else (stands[0], kind)
        return stand.modules(own)  # type: ignore[arg-type]

    def prune(self, keys: ArrayLike) -> None:
        """Remove the modules that have these keys now, with all that follows each in its branch."""
        wanted, own = as_keys(keys), {}
        for index, stand in self._stands().items():
            every = np.concatenate([table.columns["key"] for table in stand._word.tables.values()])
            if (found := np.isin(wanted, every)).any():
                own[index], wanted = wanted[found], wanted[~found]
        if len(wanted):
            raise InputError(f"No module has the key {wanted[0]}. It may have been removed.")
        if own:
            with self._living() as growth:
                growth.prune(own)

    def copy(self) -> Self:
        """Make a simulation that goes on from here by itself. It writes no checkpoints."""
        if "connect" in self._plan.settings:
            raise InputError("Plants on a server cannot be copied, for both would stand there.")
        twin = type(self).__new__(type(self))
        twin._begin(self._plan, self._progress, self._shows_progress)
        return twin

    def result(self) -> Run:
        """Give the run up to now."""
        with self._living() as growth:
            return run_of(self._plan, self._progress, growth)

    def save(self, folder: _Folder, *, overwrite: bool = False) -> None:
        """Write a run folder for `load`. Another simulation's is replaced only with `overwrite`."""
        self._save(self.result(), as_path(folder), overwrite=overwrite)

    def close(self) -> None:
        """Leave any server. A further step joins it again."""
        if self._growth is not None:
            self._growth.connections.close()
            self._growth = None

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __repr__(self) -> str:
        return f"<Simulation of {self._names} after {self.time:g} {self.time_unit}>"

    @property
    def _names(self) -> str:
        return " and ".join(member.name for member in self._plan.members)

    def _begin(self, plan: Plan, progress: Progress, shows_progress: bool) -> None:
        checks.require_type(shows_progress, bool, "progress", "Give True or False.")
        self._plan, self._progress, self._shows_progress = plan, progress, shows_progress
        self._growth = None
        self._keeper: Keeper | None = None
        self._own: set[Path] = set()
        """The folders that hold an earlier time of this simulation."""

    def _keep_in(
        self, out: _Folder | None, *, overwrite: bool = False, at_once: bool = True
    ) -> None:
        if out is not None:
            overwrite = overwrite or as_path(out).resolve() in self._own
            self._keeper = Keeper(as_path(out), overwrite=overwrite, at_once=at_once)

    def _save(self, run: Run, path: Path, *, overwrite: bool = False) -> None:
        keeper = self._keeper
        if keeper is not None and keeper.path.resolve() == path.resolve():
            run.save(path, overwrite=overwrite or keeper.overwrite)
            keeper.overwrite, keeper.kept = True, self.time
        else:
            run.save(path, overwrite=overwrite or path.resolve() in self._own)
        self._own.add(path.resolve())

    def _finish(self, until: float | None = None) -> Run:
        """Grow to the end, and write the whole folder if there is one."""
        self.advance(until)
        with self._kept_on_failure():
            run = self.result()
            self.close()
            if self._keeper is not None:
                self._save(run, self._keeper.path)
        return run

    @contextmanager
    def _living(self) -> Iterator[Growth]:
        """The plants, which are made again from the last whole step after any failure."""
        growth, self._growth = self._growth or Growth(self._plan, self._progress), None
        try:
            yield growth
        except BaseException as error:
            growth.connections.close(error)
            raise
        self._progress, self._growth = growth.progress, growth

    def _stands(self) -> dict[int, Stand]:
        with self._living() as growth:
            stands = {n: getattr(plants, "stand", None) for n, plants in growth.plants.items()}
        if stands and not any(isinstance(stand, Stand) for stand in stands.values()):
            raise InputError(
                f"{self._names} is no L-system, so it has no modules to give or prune."
            )
        return {index: stand for index, stand in stands.items() if isinstance(stand, Stand)}

    def _step(self) -> None:
        before = _shared_random_state()
        with self._living() as growth:
            growth.step()
        if _shared_random_state() != before:
            warn(
                f"{self._names} takes numbers from np.random, so neither its seed nor a checkpoint "
                "gives the same plants again. Take them from the batch: apex.random.uniform(0, 1)."
            )

    def _take(self, steps: int, *, to_the_end: bool = False) -> None:
        plan, keeper = self._plan, self._keeper
        label, shown = f"Growing {self._names}", self._shows_progress
        with self._kept_on_failure(), progress_of(label, steps, shown, steady=False) as advance:
            if keeper is not None:
                keeper.after(0, self._progress.size, self._checkpoint)
            for _ in range(steps):
                if to_the_end and is_finished(plan, self._progress):
                    break
                start = time.perf_counter()
                self._step()
                advance(1)
                if keeper is not None and not is_finished(plan, self._progress):
                    keeper.after(time.perf_counter() - start, self._progress.size, self._checkpoint)
        if to_the_end and steps and "until" not in plan.settings and not self._progress.mature:
            warn(f"The {self._names} was not mature when the run ended, on {plan.days[-1].date}.")

    @contextmanager
    def _kept_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if (keeper := self._keeper) is None:
                raise
            with suppress(Exception):  # then the last checkpoint stays
                keeper.write(self._what_is_left())
            if keeper.kept is not None:
                error.add_note(
                    f"The run is kept in {keeper.path}, up to {keeper.kept:g} {self.time_unit}. "
                    f"{keeper.way_on} from there."
                )
            raise

    def _checkpoint(self) -> Run:
        """The tables by organ would take longer than all the rest."""
        with self._living() as growth:
            return run_of(self._plan, self._progress, growth, tables=False)

    def _what_is_left(self) -> Run:
        try:
            return self.result()
        except Exception:  # the fault may be in the model's tables or drawing
            return run_of(self._plan, self._progress, None)

    def _extend(self, until: float) -> None:
        """Put off the end. Of the frames so far, those stay that are nearest to the new times."""
        plan, now = self._plan.changed(until=round(until, 10)), self._progress
        shapes = dict(now.shapes)
        if wanted := [each for each in frame_times(plan).tolist() if each <= now.time]:
            with self._living() as growth:
                shapes.setdefault(now.time, growth.shape().compact())
        kept = sorted({min(shapes, key=lambda old: abs(old - each)) for each in wanted})
        self.close()
        self._plan = plan
        self._progress = dataclasses.replace(now, shapes={each: shapes[each] for each in kept})


def _shared_random_state() -> list[bytes]:
    return [np.asarray(part).tobytes() for part in np.random.get_state()]  # noqa: NPY002


def _warn_of_unknown_skies(plan: Plan) -> None:
    for index, member in enumerate(plan.members):
        if (check := member.kind.check_sky) is None or (lighting := plan.lighting) is None:
            continue
        times = enumerate(plan.calendars[index].time.tolist())
        every = (lighting.levels(time, plan.day(index, step)) for step, time in times)
        levels = {pair for pair in every if not math.isnan(sum(pair))}
        for par, r_fr in sorted(levels if len(levels) < 10 else {min(levels), max(levels)}):
            check(par, r_fr, member.parameters)
