from html.parser import HTMLParser

import numpy as np
import pytest

from emulator.analysis.plotting import legend_above, new_figure, safe_text, save_figure, thinned
from emulator.analysis.report import Report, number, percent
from emulator.errors import InputError

AWKWARD = '_<b>"buoy"</b> & $\\frac{$ 波'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_report_is_one_file_in_which_names_stay_text(tmp_path):
    figure, axes = new_figure(title=AWKWARD, virtual=True)
    axes.plot([0, 1], label=safe_text(AWKWARD))
    legend_above(axes)
    report = Report(AWKWARD, virtual=True)
    report.heading(AWKWARD)
    report.text(AWKWARD)
    report.warning(AWKWARD)
    report.table([[AWKWARD, "W"], [AWKWARD, 1234.5678]])
    report.figure(figure, AWKWARD)
    page = Page(report.write(tmp_path / "new" / "report.html").read_text(encoding="utf-8"))
    assert len(axes.get_legend().get_texts()) == 1
    assert "b" not in page.tags
    assert page.texts.count(AWKWARD) == 8
    assert "1235" in page.texts
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"]
    assert any("virtual rig" in text for text in page.texts)


def test_numbers_keep_their_figures_and_missing_ones_show_a_dash():
    shown = [number(123456.7), number(0.0123456), percent(0.00512), number(np.nan), percent(None)]
    assert shown == ["123457", "0.01235", "0.512 %", "–", "–"]


def test_a_thinned_trace_keeps_its_spikes_in_order():
    time, trace = np.arange(100_003), np.zeros(100_003)
    trace[[777, 100_002]] = -3, 5
    kept_time, kept = thinned(time, trace, 500)
    assert len(kept) < 600
    assert (kept.min(), kept.max()) == (-3, 5)
    assert np.all(np.diff(kept_time) >= 0)


def test_a_picture_of_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png"):
        save_figure(new_figure()[0], tmp_path / "plot.docx")
