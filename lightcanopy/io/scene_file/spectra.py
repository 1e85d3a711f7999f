"""Values by band that a scene file takes from tables of spectra."""

from collections.abc import Sequence
from pathlib import Path

from lightcanopy.errors import InputError
from lightcanopy.io.scene_file import schema
from lightcanopy.io.scene_file.tables import as_entry, given, located
from lightcanopy.io.spectra.spectrum_file import read_spectrum
from lightcanopy.spectra.resampling import STANDARD, as_wavebands
from lightcanopy.util.reading import naming

_QUANTITIES = {"ground": "reflectance"} | {
    key: key for key in ("reflectance", "transmittance", "irradiance")
}


class Spectra:
    def __init__(
        self, bands: Sequence[str], wavelengths: schema.Table | None, folder: Path
    ) -> None:
        self._bands, self._folder = bands, folder
        self._own = {} if wavelengths is None else as_wavebands(wavelengths, "wavelengths")
        for band in self._own.keys() - set(bands):
            raise InputError(
                f"wavelengths has {band!r}, which is not among the bands. Add it there."
            )

    def filled_in(self, table: schema.Table) -> schema.Table:
        """`table`, with values by band in place of each `{ file = ... }`."""
        return {
            key: self._read(key, value) if key in _QUANTITIES and _names_a_file(value) else value
            for key, value in table.items()
        }

    def _read(self, key: str, table: schema.Table) -> dict[str, float]:
        with naming(key):
            entry = as_entry(table, schema.Spectrum)
            standard = {
                band: STANDARD[band.lower()] for band in self._bands if band.lower() in STANDARD
            }
            known = standard | self._own
            if unknown := [band for band in self._bands if band not in known]:
                raise InputError(
                    f"The band {unknown[0]!r} has no wavelengths. Give them in nm above the first "
                    f"[table], as in wavelengths = {{ {unknown[0]} = [500, 600] }}."
                )
            file, options = located(entry.file, self._folder), given(entry, but=["file"])
            if key == "irradiance" and not self._own:
                light = read_spectrum(file, key, **options)
                if light.keys() >= set(map(str.lower, self._bands)):
                    return light
                # Otherwise what follows says which band the table does not cover.
            bands = {band: known[band] for band in self._bands}
            return read_spectrum(file, _QUANTITIES[key], bands=bands, **options)


def _names_a_file(value: object) -> bool:
    return isinstance(value, dict) and any(
        isinstance(value.get(key), str) for key in ("file", "column")
    )
