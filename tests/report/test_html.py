import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import jss
from jss.report.html import write_report

LABEL = "<b>$x$ 強度"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def analysis(tmp_path):
    (tmp_path / "data.csv").write_text(f"{LABEL},load\n9,1\n4,2.5\n12,0.5\n7,4\n18,\n", encoding="utf-8")
    samples = jss.read_samples(tmp_path / "data.csv", strength=LABEL, stress="load")
    return samples, jss.Model(strength=jss.Exponential(), stress=jss.Exponential()).fit(**samples)


@pytest.mark.slow
def test_the_page_is_self_contained_and_labels_stay_text(analysis, tmp_path):
    samples, fit = analysis
    estimate = fit.estimate(method="delta")
    write_report(tmp_path / "out.html", fit, estimate, samples=samples, title="<script>", notes=["<i>Lot 7"])
    page = Page(tmp_path / "out.html")
    assert not {"b", "i", "script", "link"} & set(page.tags)
    assert page.tags.count("table") == 9
    for text in (LABEL, "<i>Lot 7", "is estimated at 0.8333", "1.67e-01", "strength.rate", f"jss {jss.__version__}"):
        assert text in page.text
    assert [address.partition(",")[0] for address in page.addresses] == ["data:image/svg+xml;base64"] * 5
    interference = ElementTree.fromstring(base64.b64decode(page.addresses[0].partition(",")[2]))
    assert f"Strength: {LABEL}" in interference.itertext()


def test_refusals(analysis, tmp_path):
    samples, fit = analysis
    with pytest.raises(jss.InputError, match="it is the input"):
        write_report(tmp_path / "data.csv", fit, fit.estimate(method="delta"), samples=samples)
    with pytest.raises(jss.InputError, match="one or more results"):
        write_report(tmp_path / "out.html", fit, [])
