import pytest

import tvws
from tests.plain import region
from tvws.readers.files import InputFile


def test_a_polarisation_whose_pattern_is_empty_is_refused_by_name():
    header = ",".join(f"atten_h_{bearing}" for bearing in range(0, 360, 30))
    text = f"name,latitude,longitude,channel,erp_kw,height_m,{header},atten_v\nA,50,10.2,21,1,60{',3' * 11},0,\n"
    with pytest.raises(tvws.InputError, match="atten_v"):
        tvws.solve(region().replace({}, {"s.csv": InputFile("s.csv", text.encode())}))
