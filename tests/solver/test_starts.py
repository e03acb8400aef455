"""`exact` is a local optimum; the docs say that it hardly depends on where the search starts."""

from benchmarks.starts import admission_ratios
from tests.plain import square


def test_very_different_starts_end_close_together():
    ratios = admission_ratios(square({"layout.pixel_km": 6, "layout.channels_per_tower": 10}))
    assert len(ratios) == 9 and min(ratios.values()) > 0.98 * max(ratios.values()) > 0
