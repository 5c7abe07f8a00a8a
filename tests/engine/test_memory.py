import subprocess
import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.slow
def test_draws_that_cannot_fit_under_a_cap_are_refused_first(tmp_path):
    (data := tmp_path / "data.csv").write_text("x,y\n3,1\n4,2.5\n6,2\n")
    words = f"fit {data} --strength x --stress y --family exponential --method bayes --draws 1000000 --chains 256"
    script = f"ulimit -v 8000000; JSS_NO_CACHE=1 exec '{sys.executable}' -m jss {words}"
    done = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: 256,000,000 posterior draws would need about")
