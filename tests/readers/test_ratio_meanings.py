import pytest

from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.protection_ratios import read_ratios


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("offset,ratio\n-8,-30\n8,-31\n16,-42\n", "seems to be a frequency"),
        ("offset,unit,ratio\n4.5,MHz,-30\n12.5,MHz,-42\n", "seems to be a frequency"),
        ("offset,ratio\n1,-30\n2,-99\n", "row 3: .*not known"),
    ],
)
def test_what_is_no_ratio_by_channel_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_ratios(InputFile("ratios.csv", text.encode()))


def test_the_header_can_confirm_channels():
    assert read_ratios(InputFile("ratios.csv", b"offset (channels),ratio\n-8,-50\n8,-51\n")) == {-8: -50, 8: -51}
