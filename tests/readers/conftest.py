import pytest

from taxwright.readers import WEIGHT, Column, read_schedule, read_table

HOUSEHOLDS = [Column("id", "text", required=False), Column("income"), WEIGHT]


@pytest.fixture
def save(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def table(tmp_path, save):
    """Read text or bytes as a table, by default of households."""

    def read(content, wanted=HOUSEHOLDS, name="data.csv", others=None, **keys):
        source = {"file": save(content, name), **keys}
        return read_table(source, wanted, folder=tmp_path, others=others)

    return read


@pytest.fixture
def reading(tmp_path, save):
    def read(content, name="brackets.csv", group=None, **keys):
        return read_schedule({"file": save(content, name), **keys}, folder=tmp_path, group=group)

    return read


@pytest.fixture
def brackets(reading):
    """Read a schedule file as {threshold: rate}."""

    def read(*arguments, **keys):
        schedule = reading(*arguments, **keys).schedule
        return dict(zip(schedule.thresholds, schedule.rates, strict=True))

    return read
