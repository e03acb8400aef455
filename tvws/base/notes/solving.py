"""Notes on the problem that was posed, on the sample of homes, and on how far the solver got.

Each class is one kind of note, and its `__str__` says what it means.
"""

from tvws.base.notes.note import Note


class NoCoverage(Note, severity="warning"):
    def __str__(self) -> str:
        return "No pixel has TV coverage, so nothing is protected: only demand and the channel cap limit the devices."


class NoFreeChannel(Note):
    def __str__(self) -> str:
        return "No usable channel is free in any pixel, so no device can be admitted."


class NoDemand(Note):
    def __str__(self) -> str:
        return "There is no demand, so no device is admitted; the admission ratio is given as 0."


class CoarsePixels(Note):
    pixel_km: float
    small: int
    stations: int
    least_pixels: int
    median_radius_km: float
    whole_pixels: bool

    def __str__(self) -> str:
        effect = (
            "The worst case of each whole pixel is taken, so the answer may be lower than it need be."
            if self.whole_pixels
            else "Coverage between the pixel centres is not protected, so the answer may be too high."
        )
        return (
            f"Pixels of {self.pixel_km:.3g} km are coarse for {self.small} of {self.stations} stations, whose "
            f"coverage radius is under {self.least_pixels} pixels (the median radius is {self.median_radius_km:.3g} "
            f"km). {effect}"
        )


class Subdivided(Note, severity="info"):
    across: int

    def __str__(self) -> str:
        return (
            f"Each pixel is protected as {self.across} by {self.across} parts, each at its worst point, with the "
            "pixel's devices spread evenly over them."
        )


class SampledTotal(Note):
    """Only results that an earlier release stored have this note."""

    homes: int

    def __str__(self) -> str:
        return (
            f"This total rests on a sample of {self.homes:,} homes, with a constraint for each pixel. Another sample "
            "can move such a total by a quarter or more. For one that can be quoted, solve again with "
            "protection.community_people = 20000."
        )


class RangeOfTheTotal(Note, severity="info"):
    homes: int
    width: float

    def __str__(self) -> str:
        return (
            f"The total is worked out from a sample of {self.homes:,} homes. Another sample would give a total within "
            f"{max(self.width, 0.001):.1%} of it, 19 times in 20. That range leaves out the error of the propagation "
            "models, which is larger."
        )


class WideRange(Note, severity="warning"):
    homes: int
    width: float

    def __str__(self) -> str:
        apart = f"{self.width:.0%}" if self.width < 1 else f"a factor of {1 + self.width:.2g}"
        return (
            f"The total is uncertain, so quote its range. With {self.homes:,} homes the solve has used the work or the "
            f"time that it is allowed, and another sample could still give a total that differs by {apart}."
        )


class PixelsAlone(Note):
    def __str__(self) -> str:
        return (
            "Each pixel is protected by itself, because protection.community_people is 0, as it is in scenarios that "
            "were saved before there were communities. A few homes on high ground can then close a channel to a city, "
            "and a larger sample finds more of them, so the total can be lower than its range suggests."
        )


class TimeLimit(Note, severity="warning"):
    gap: float

    def __str__(self) -> str:
        short = f", and may be up to {self.gap:.1%} below it" if self.gap else ""
        return f"The time limit stopped the solver. The allocation keeps its constraint, but is not the optimum{short}."


class WideGap(Note):
    gap: float
    asked: float

    def __str__(self) -> str:
        return f"The solver stopped with a proved gap of {self.gap:.2%}, short of the {self.asked:.2%} asked for."


class SharesNotMet(Note, severity="warning"):
    met: float
    short: tuple[tuple[str, float, float], ...]
    """A class's name, the share that it gets, and its least share."""

    def __str__(self) -> str:
        each = "; ".join(f"{name} gets {share:.1%} of its demand, not {least:.1%}" for name, share, least in self.short)
        return (
            f"The least shares cannot all be met. The most that was found is {self.met:.1%} of each, and "
            f"this allocation gives that: {each}."
        )


class SimplexFailed(Note, severity="info"):
    status: str

    def __str__(self) -> str:
        return f"The simplex solver HiGHS could not finish ({self.status}), so the slower first-order method was used."
