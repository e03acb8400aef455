"""The checks of a scenario that involve more than one key, such as that the least separation is within the ACI radius.

Each function raises `InputError` for settings that contradict each other, and yields notes on those that are allowed
but deserve a word. The range of each single key is checked where that key is declared.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes import study as notes
from tvws.core.scope import Scope
from tvws.scenario.sections import ACLR_RANGE_DB, RATIO_RANGE_DB, Calibration, Device, Propagation, Protection, Receiver
from tvws.scenario.tables import Region, Wraparound

LEAST_ALLOWED_LOSS = 1e-4
_NARROW_LOSS = 0.005
_STREET_LEVEL_M = 3.0


def protection(given: Protection) -> Iterator[Note]:
    """Check that the protected probability leaves some room for interference below the coverage probability."""
    allowed_loss = round(given.coverage_probability - given.protected_probability, 12)
    if allowed_loss < LEAST_ALLOWED_LOSS:
        raise InputError(
            f"protection.protected_probability ({given.protected_probability:g}) must be below "
            f"protection.coverage_probability ({given.coverage_probability:g}), by {LEAST_ALLOWED_LOSS:g} or more: "
            "otherwise receivers at the edge of coverage fail with no devices at all."
        )
    if allowed_loss <= _NARROW_LOSS:
        yield notes.NarrowAllowance(_NARROW_LOSS)


def homes(given: Protection, calibration: Calibration, in_region: bool) -> Iterator[Note]:
    """Check that homes are protected only in a real region, and note settings for homes that this solve ignores."""
    if given.scope is Scope.HOMES:
        if not in_region:
            raise InputError('protection.scope = "homes" needs a real region: kind = "region" under [layout].')
        if calibration.tv_error_db or calibration.cci_error_db:
            yield notes.ErrorMayAdmitMore()
        return
    used = {f"calibration.{key}": getattr(calibration, key) for key in ("tv_error_db", "cci_error_db")}
    used |= {f"protection.{key}": getattr(given, key) for key in ("other_stations", "max_station_loss")}
    if keys := tuple(key for key, value in used.items() if value):
        yield notes.OnlyAtHomes(keys)


def layout(given: Wraparound | Region) -> None:
    """Check that a region has valid bounds, or a file from which to take them."""
    if not isinstance(given, Region):
        return
    if given.bounds is None:
        if not (given.population or given.outline):
            raise InputError(
                "layout.bounds is missing: without a population file or an outline, "
                "give [west, south, east, north] in degrees."
            )
        return
    west, south, east, north = given.bounds
    if not (abs(west) <= 180 and abs(east) <= 180 and west != east and -90 <= south < north <= 90):
        raise InputError(
            f"layout.bounds is {list(given.bounds)}; it must be [west, south, east, north], with two different "
            "longitudes from -180 to 180, latitudes from -90 to 90, and south below north."
        )


def devices(given: tuple[Device, ...], has_population: bool) -> Iterator[Note]:
    """Check that the device classes have different names and some weight, and that each stated demand can be used."""
    name, count = Counter(device.name for device in given).most_common(1)[0]
    if count > 1:
        raise InputError(f"devices.name: {count} classes are called {name!r}; each needs its own name.")
    if not any(device.weight for device in given):
        raise InputError("devices.weight must be above 0 for at least one class.")
    used, unused = demand_keys(has_population)
    for device in (device for device in given if unused in device.model_fields_set):
        if used not in device.model_fields_set or getattr(device, unused) != Device.model_fields[unused].default:
            otherwise = "remove layout.population" if has_population else "give a region a population file"
            raise InputError(
                f'devices.{unused} is {getattr(device, unused):g} for the class "{device.name}", but it cannot be '
                f"used, since the study has {'a' if has_population else 'no'} population file. Give devices.{used} in "
                f"its place, or {otherwise}."
            )
    if any(unused in device.model_fields_set for device in given):
        yield notes.UnusedDemand(unused, used, has_population)


def demand_keys(has_population: bool) -> tuple[str, str]:
    """Return the key that gives a device class's demand in such a study, and then the key that does not."""
    return ("per_person", "density_per_km2") if has_population else ("density_per_km2", "per_person")


def near_paths(receiver: Receiver, paths: Propagation, classes: tuple[Device, ...]) -> Iterator[Note]:
    """Check the geometry of adjacent-channel interference, and note where it leaves the range of ITU-R P.1411."""
    if paths.min_separation_m >= paths.aci_radius_m:
        raise InputError(
            f"propagation.min_separation_m ({paths.min_separation_m:g}) must be below "
            f"propagation.aci_radius_m ({paths.aci_radius_m:g})."
        )
    if receiver.antenna != "rooftop":
        yield from (notes.DevicesAboveStreetLevel(each.name) for each in classes if each.height_m > _STREET_LEVEL_M)
        return
    roof_m = min(paths.roof_height_m, receiver.height_m - 1)
    if roof_m < paths.roof_height_m:
        yield notes.RoofsLowered(roof_m)
    if not 10 <= paths.street_width_m <= 25:
        yield notes.StreetOutOfRange()
    for device in classes:
        if device.height_m >= roof_m:
            yield notes.DevicesAboveRoofs(device.name)
        elif not roof_m - 10 <= device.height_m <= roof_m - 4:
            yield notes.DevicesOutOfRange(device.name)


def leakage(device: Device) -> float | dict[float, float] | None:
    """Check how a class states its out-of-band emission, and return its own ACLR in dB, or their table by offset."""
    if device.emission_class is not None and device.aclr_db is not None:
        raise InputError(
            f'The class "{device.name}" has both devices.emission_class and devices.aclr_db. Each says how much it '
            "leaks, so keep only one."
        )
    if isinstance(device.aclr_db, dict):
        return ratio_table(device.aclr_db, "devices.aclr_db", ACLR_RANGE_DB)
    return device.aclr_db


def ratio_table(
    given: Mapping[Any, float], source: str, range_db: tuple[float, float] = RATIO_RANGE_DB
) -> dict[float, float]:
    """Check a table of adjacent-channel protection ratios, or of leakage ratios.

    Parameters
    ----------
    given : mapping
        The ratio in dB at each signed channel offset. The offsets may be text.
    source : str
        The key or file from which the table came, for error messages.
    range_db : pair of float
        The least and the greatest ratio that is allowed.

    Returns
    -------
    dict of float to float
        The ratios in dB, in the order of their offsets.
    """
    table: dict[float, float] = {}
    for text, ratio_db in given.items():
        try:
            offset = float(str(text).replace("−", "-"))
        except ValueError:
            offset = math.nan
        if not math.isfinite(offset):
            raise InputError(f'{source}: {text!r:.40} is not a channel offset, such as "-1" or "2".')
        if offset == 0:
            raise InputError(f"{source}: offset 0 is not allowed; the co-channel ratio is receiver.required_snr_db.")
        if offset in table:
            raise InputError(f"{source}: offset {offset:g} is given twice.")
        low, high = range_db
        if not low <= ratio_db <= high:
            raise InputError(f"{source}: offset {offset:g} has {ratio_db:g} dB; it must be from {low:g} to {high:g}.")
        table[offset] = ratio_db
    if not table:
        example = 45 if range_db == ACLR_RANGE_DB else -45
        raise InputError(f'{source}: the table is empty; give at least one offset, as in {{ "1" = {example} }}.')
    return dict(sorted(table.items()))
