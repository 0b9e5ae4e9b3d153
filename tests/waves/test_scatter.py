import pytest

from emulator.errors import InputError
from emulator.waves.ndbc import read_buoy
from emulator.waves.scatter import read_scatter
from emulator.waves.sea import parse_sea

BINS = [(0.5, 6.0, "te", 0.1), (0.5, 8.0, "te", 0.2), (1.5, 8.0, "te", 0.7)]
MATRIX = "Hs/Te,6,8\n0.5,10,20\n1.5,0,70\n"
FORMS = {
    "list": "hs_m,te_s,hours\n0.5,6,876\n0.5,8,1752\n1.5,8,6132\n2.5,8,0\n",
    "list reworded": "A\nOccurrence (%);Energy period;Hm0 [cm]\n10%;6;50\n20%;8;50\n70%;8;150",
    "list with an index": ",Te,Hm0,weights\n0,6,0.5,0.1\n1,8,0.5,0.2\n2,8,1.5,0.7\n",
    "matrix": MATRIX,
    "matrix with spaces": "Te across\n    6  8\n0.5 10 20\n1.5 0 70\n",
    "matrix with blanks": "Hs \\ Te;6;8\n0,5;0,1;0,2\n1,5;;0,7\n",
    "matrix of ranges": "Hs [m] / Te [s],5-7,7-9,Total\n0-1,1,2,3\n1-2,-,7,7\nTotal,1,9,10\n",
    "matrix under titles": ",,Te (s),\n,,6,8\nHs (m),0.5,1,2\n,1.5,0,7\n",
    "matrix turned": "Te/Hs,0.5,1.5\n6,1,0\n8,2,7\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_same_shares(tmp_path, form):
    (tmp_path / "site.csv").write_text(FORMS[form])
    bins = sorted(read_scatter(tmp_path / "site.csv"))
    assert [(*entry[:3], round(entry.share, 9)) for entry in bins] == BINS
    assert parse_sea(bins[0].sea).statistics().te_s == pytest.approx(6)


def test_observations_are_counted_into_bins(tmp_path):
    rows = ["1.1,7.2", "1.4,7.9", "1.2,7.0", "2.6,9.5"]
    text = "".join(f"1995-01-01 0{hour}:00:00+00:00,{row}\n" for hour, row in enumerate(rows))
    (tmp_path / "site.csv").write_text(
        "time_index,significant_wave_height_0,peak_period_0\n" + text
    )
    assert read_scatter(tmp_path / "site.csv") == [(1.25, 7.5, "tp", 0.75), (2.75, 9.5, "tp", 0.25)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace("70", "-70"), "line 3: a share is -70"),
        (MATRIX.replace("70", "many"), "line 3: 'many' is not a number"),
        (MATRIX[:-4], "line 3: .*truncated"),
        ("Hs/Te,x,8,9\n0.5,1,2,3\n1.5,2,7,1\n", "line 1: 'x' is no bin"),
        ("hs,tp,share\n150,8,1\n", "line 2: a height is 150"),
        ("hs,tp,share\n1,8,0\n", "no sea state"),
        ("hs,tp,power\n1,8,20\n", "no column is known to hold the shares"),
        ("time,eta\n0,1\n1,2\n", "has no column Hs"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    (tmp_path / "site.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_scatter(tmp_path / "site.csv")


def test_public_scatter_tables_are_read(shared):
    workbook = read_scatter(shared / "data/scatter/wecsim/waveStatistic.xlsx")
    assert workbook == [(hs, tp, "tp", 0.25) for hs in (1.5, 2.5) for tp in (6, 8)]
    clusters = read_scatter(shared / "data/scatter/pacwave/pacwave_cluster_32.csv", "te")
    assert len(clusters) == 32
    assert (clusters[0].hs_m, clusters[0].period_s, clusters[0].share) == pytest.approx(
        (1.25397, 7.97449, 0.058861), rel=1e-4
    )


def test_a_public_stdmet_file_gives_its_valid_heights(shared):
    path = shared / "data/ndbc/stdmet_historical/46097h201908qc.txt"
    buoy = read_buoy(path)
    heights = [s[0] for record in range(len(buoy.rows)) if (s := buoy.summary(record, "DPD"))]
    assert (len(buoy.rows), len(heights)) == (4464, 744)
    assert sum(heights) / 744 == pytest.approx(1.19477, rel=1e-5)
    assert sum(entry.hs_m * entry.share for entry in read_scatter(path)) == pytest.approx(
        1.19477, rel=0.02
    )
