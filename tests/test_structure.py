"""The check of the layout finds each kind of fault."""

import pytest

from tools.structure import faults


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"a/x.py": "def f():\n    from pkg.a import y", "a/y.py": "import pkg.a.x"}, "circle"),
        ({"a/x.py": "if TYPE_CHECKING:\n    from pkg.a import y", "a/y.py": "import pkg.a.x"}, "circle"),
        ({"a/x.py": "class A:\n    def _own(self): ...", "b/y.py": "thing._own()"}, "private to pkg.a"),
        ({"a/x.py": "_OWN = 1", "b/y.py": "from pkg.a.x import _OWN"}, "private to pkg.a"),
        ({f"a/x{n}.py": "" for n in range(19)}, "a has 19 files"),
    ],
)
def test_a_fault_is_found(tmp_path, files, fault):
    for name, text in files.items():
        (file := tmp_path / "pkg" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    (found,) = faults(tmp_path / "pkg")
    assert fault in found
