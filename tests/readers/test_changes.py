"""Files of changes to a calculator's parameters."""

import pytest

from taxwright.readers import read_changes

FILES = {
    "a.json": '{"districts": ["01", "2A"], "rate": 0.2, "age": 25, "on": true}',
    "a.toml": 'districts = ["01", "2A"]\nrate = 0.2\nage = 25\non = true',
    "a.yaml": "districts: ['01', 2A]\nrate: 0.2\nage: 25\non: true",
}


@pytest.mark.parametrize("name", FILES)
def test_quoted_digits_stay_text_and_other_values_get_their_types(save, tmp_path, name):
    values = read_changes(save(FILES[name], name), folder=tmp_path, shipped={}).values
    assert values == {"districts": ["01", "2A"], "rate": 0.2, "age": 25, "on": True}
    assert list(map(type, values.values())) == [list, float, int, bool]
