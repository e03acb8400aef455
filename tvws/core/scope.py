"""Where TV reception is protected. Code matches on a scope exhaustively, so that a new one is a type error."""

from enum import StrEnum
from typing import assert_never


class Scope(StrEnum):
    """Where TV reception is protected: at each pixel's centre, at every point of it, or at homes."""

    CENTRE = "centre"
    PIXEL = "pixel"
    HOMES = "homes"

    @property
    def side(self) -> int:
        """The side, in pixels, of the square whose worst point stands for a receiver. A home is a point."""
        match self:
            case Scope.CENTRE | Scope.HOMES:
                return 0
            case Scope.PIXEL:
                return 1
            case _:
                assert_never(self)

    @property
    def shares_covered_channels(self) -> bool:
        """Whether devices may use a channel that is covered in their own pixel, at the price of the harm they do."""
        match self:
            case Scope.CENTRE | Scope.PIXEL:
                return False
            case Scope.HOMES:
                return True
            case _:
                assert_never(self)

    @property
    def devices_anywhere(self) -> bool:
        """Whether a pixel's devices may stand anywhere in it, and not only at its centre."""
        match self:
            case Scope.CENTRE:
                return False
            case Scope.PIXEL | Scope.HOMES:
                return True
            case _:
                assert_never(self)
