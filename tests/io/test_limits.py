"""Input beyond the stated limits is refused, and a million rows are read, in a process with capped memory and CPU."""

import os
import subprocess
import sys
import zipfile

import pytest

from jss.io.tables import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux resource limits")

CAPPED_READER = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1_000_000_000, 1_000_000_000))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
from jss.errors import InputError
from jss.io.tables.samples import read_samples
from jss.io.specs import parse_distribution
for word in sys.argv[1:]:
    try:
        if word == "spec":
            parse_distribution("parallel(" * 200)
        print([(len(each), each.sum().item()) for each in read_samples(word, strength="a", stress="b").values()])
    except InputError as error:
        print(error)
"""


def read_capped(*paths, stdin=None):
    command = [sys.executable, "-c", CAPPED_READER, *map(str, paths)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread would reserve address space
    done = subprocess.run(command, stdin=stdin, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_input_beyond_the_limits_is_refused(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(5_000_000_000)  # sparse
    (tmp_path / "tall.csv").write_text("a,b" + "\n" * (limits.MAX_ROWS + 1))
    (tmp_path / "wide.csv").write_text("a,b\n" + "1," * limits.MAX_LINE_LENGTH)
    with (
        zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // 10**6 + 1):
            sheet.write(b" " * 10**6)
    paths = [tmp_path / name for name in ("huge.csv", "tall.csv", "wide.csv", "packed.xlsx")]
    with open(paths[0], "rb") as stream:
        messages = read_capped(*paths, "-", "spec", stdin=stream)
    expected = ["100 MB", "5,000,000 rows", "100,000 characters", "300 MB", "100 MB", "nested at most 8"]
    for limit, message in zip(expected, messages, strict=True):
        assert limit in message


@pytest.mark.slow
def test_a_million_rows(tmp_path):
    block = "".join(f"{index},5;{index}\n" for index in range(1000))
    (tmp_path / "million.csv").write_text("a;b\n" + block * 1000)
    assert read_capped(tmp_path / "million.csv") == [str([(10**6, 500e6), (10**6, 499.5e6)])]
