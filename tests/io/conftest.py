import io
import warnings

import pytest

from jss.errors import JssWarning
from jss.io.tables.samples import read_samples


@pytest.fixture
def read():
    """Read a table whose rows are separated by `|`, and check that it raises and keeps just the warnings `codes`."""

    def read(table, codes=(), **options):
        source = io.StringIO(table.replace("|", "\n")) if isinstance(table, str) else table
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", JssWarning)
            samples = read_samples(source, **options)
        assert [each.message for each in raised] == list(samples.warnings)
        assert [each.code for each in samples.warnings] == list(codes), samples
        return samples

    return read
