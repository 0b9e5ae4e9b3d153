import codecs
import gzip

import numpy as np
import openpyxl
import pytest

from emulator.errors import InputError
from emulator.tables import parse_number, read_table, read_text
from emulator.tables.clock import find_time, read_time
from emulator.tables.units import split_heading, unit_size

ROWS = [[0.0, 1.25], [0.5, -1500.5], [1.0, 0.125], [1.5, 2.0]]
CLEAN = "Time [s],Höhe [m]\n0.0,1.25\n0.5,-1500.5\n1.0,0.125\n1.5,2.0\n"
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "dos end": CLEAN + "\x1a",
    "no last newline": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "colons": CLEAN.replace(",", ":"),
    "colons and decimal commas": GERMAN.replace(";", ":"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "     ").replace("\n", "\n  "),
    "double tabs": CLEAN.replace(",", "\t\t").replace("\n", "\t\n"),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.rstrip().replace(";", '","').replace("\n", '"\n"') + '"',
    "thousands points": GERMAN.replace("1500", "1.500"),
    "thousands commas": CLEAN.replace("-1500.5", '"-1,500.5"'),
    "thousands spaces": GERMAN.replace("1500", "1\u00a0500"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "fortran": CLEAN.replace("-1500.5", "-1.5005D+03").replace("0.125", "1.25d-1"),
    "titles": "Run 12 of 3 May\nRate,200\n\n# exported, by hand\n" + CLEAN,
    "separator hint": "sep=;\n" + GERMAN,
    "commented header": "# a tank test\n# " + CLEAN.replace(",", " "),
    "comment under header": CLEAN.replace("[m]\n", "[m]\n# probe, wet\n"),
    "units row": "Time,Höhe\ns,m\n" + BODY,
    "bracketed units row": ("Time,Höhe\n[s],[m]\n" + BODY).replace(",", " "),
    "commented units row": "#Time,Höhe\n#s,m\n" + BODY,
    "upper case": CLEAN.upper(),
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "comment between rows": CLEAN.replace("1.0,", "% paused, 2 s\n1.0,"),
    "repeated header": CLEAN.replace("1.0,", "Time [s],Höhe [m]\n1.0,"),
    "totals": CLEAN + "Total,3\nEnd of file\n",
    "units in cells": CLEAN.replace("1.25\n", "1.25 m\n"),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(saved, way):
    table = read_table(saved(SAVED[way]))
    time, height = table.find("time"), table.find("höhe")
    assert np.column_stack([table.column(time), table.column(height)]).tolist() == ROWS
    assert (table.units[time].lower(), table.units[height].lower()) == ("s", "m")


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", ":"])
@pytest.mark.parametrize("title", ["", "Flume run\n", "4\n", "# 2 columns\n"])
def test_a_table_with_no_header_keeps_every_row(saved, separator, title):
    assert read_table(saved(title + BODY.replace(",", separator))).values.tolist() == ROWS


def test_short_names_are_not_taken_for_units_nor_the_parts_of_a_complex_number(saved):
    assert read_table(saved("clock;w;M\n0;1;2\n")).names == ("clock", "w", "M")
    table = read_table(saved("w,Re(X)\nrad/s,kN/m\n1.0,2.0\n"))
    assert (table.names, table.units) == (("w", "Re(X)"), ("rad/s", "kN/m"))


def test_a_workbook_reads_like_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["Title"], [], ["Time [s]", "Height [m]"], *ROWS]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx")
    assert (table.values.tolist(), table.lines[0], table.units) == (ROWS, 4, ("s", "m"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.125", "n/a"), r"line 4: Höhe \[m\] is 'n/a'"),
        (CLEAN.replace("0.125", "1e999"), "line 4"),
        (CLEAN.replace("0.125", ""), "line 4: .* is empty"),
        (CLEAN.replace("1.25", "about 1"), "line 2: .*'about 1'"),
        (BODY.replace("0.0,", "about 0.0,"), "line 1: .*'about 0.0'"),
        (CLEAN[:-5], "line 5: .*truncated"),
        (CLEAN.replace("-1500.5", "-1,500.5"), "line 3: .*3 values, not 2"),
        (CLEAN.replace(".", ","), "line 1: .*both separator and decimal mark"),
        ("t;x\n1;1,250\n2;3,500\n", "line 2: .*ambiguous"),
        ("Time,Height\n", "no rows of numbers"),
        ("", "empty"),
        ("<!DOCTYPE html>\n<p>404</p>", "web page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS pointer"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (b"1,2\n3,\0\x01\x02,4\n", "line 2: holds binary data"),
        ("1," * 60_000, "line 1: is longer than the limit"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=message):
        table = read_table(saved(content))
        table.column(0), table.column(1)


def test_a_file_past_the_limit_is_refused_even_when_zipped(saved, tmp_path):
    for content in (b"1" * 2000, gzip.compress(b"1" * 2000)):
        with pytest.raises(InputError, match=r"limit of 0\.001 MB"):
            read_text(saved(content), 1000)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("title", "page"),
    [
        ("Essai à Brest", "cp1252"),
        ("Волна", "cp1251"),
        ("テスト表", "cp932"),
        ("波浪试验", "gbk"),
        ("波高 试验", "gbk"),
        ("파도 시험", "cp949"),
    ],
)
def test_a_windows_code_page_is_told_by_its_script(saved, title, page):
    assert read_text(saved(title.encode(page))) == title


@pytest.mark.parametrize(
    "stamps",
    [
        ("2024-01-01T23:59:59.5Z", "2024-01-02T00:00:00Z", "2024-01-02T00:00:00.5Z"),
        ("2024-01-01 23:59:59.5+00:00", "2024-01-02 05:30:00+05:30", "2024-01-01 19:00:00.5-0500"),
        ("01.01.2024 23:59:59,5", "02.01.2024 00:00:00,0", "02.01.2024 00:00:00,5"),
        ("01/01/2024 23:59:59.5", "02/01/2024 00:00:00", "02/01/2024 00:00:00.5"),
        ("1/1/2024 11:59:59.5 PM", "1/2/2024 12:00:00 AM", "1/2/2024 12:00:00.5 AM"),
        ("1 Jan 2024;23:59:59.5", "2 Jan 2024;00:00:00", "2 Jan 2024;00:00:00.5"),
        ("23:59:59.5", "00:00:00.0", "00:00:00.5"),
        ("1704153599500", "1704153600000", "1704153600500"),
        tuple(f"{45293 + s / 86400:.10f}" for s in (-0.5, 0, 0.5)),
    ],
)
def test_timestamps_give_seconds_across_midnight(saved, stamps):
    header = "date;time;x\n" if ";" in stamps[0] else "time;x\n"
    table = read_table(saved(header + "".join(f"{stamp};1\n" for stamp in stamps)))
    assert np.diff(read_time(table, find_time(table))) == pytest.approx([0.5, 0.5], abs=1e-4)


@pytest.mark.parametrize("separator", [" ", ":", ",", "\t"])
def test_timestamps_survive_any_separator(saved, separator):
    rows = [("timestamp", "eta")] + [(f"2024-01-01 12:00:0{s}.5", f"0.{s}") for s in range(4)]
    table = read_table(saved("\n".join(separator.join(row) for row in rows)))
    assert np.diff(read_time(table, find_time(table))).tolist() == [1, 1, 1]
    assert table.column(table.find("eta")).tolist() == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 1, 2, 4, 5], "line 5: a gap of 2 s"),
        ([0, 1, 2, 2, 3], "line 5: duplicate time"),
        ([0, 1, 3, 2, 4], "line 5: time runs backward"),
    ],
)
def test_broken_time_is_named_with_its_line(saved, times, message):
    table = read_table(saved("t,x\n" + "".join(f"{time},1\n" for time in times)))
    with pytest.raises(InputError, match=message):
        read_time(table, 0)


@pytest.mark.parametrize(
    ("heading", "quantity", "size"),
    [
        ("velocity_m_s", "velocity", 1),
        ("Time (ms)", "time", 1e-3),
        ("t/min", "time", 60),
        ("Torque [kN·m]", "torque", 1e3),
        ("Drehzahl in 1/min", "rate", np.pi / 30),
        ("S(f) [m^2/Hz]", "density", 0.5 / np.pi),
        ("S (m²/(rad/s))", "density", 1),
        ("F [MN]", "force", 1e6),
        ("F [mN]", "force", 1e-3),
    ],
)
def test_a_heading_gives_its_unit(heading, quantity, size):
    assert unit_size(split_heading(heading)[1], quantity) == pytest.approx(size)


def test_numbers_are_read_as_fortran_and_europe_write_them():
    texts = ["1.5D+02", "0.1234-100", "1,5", "1.234,5", "-.5", "7."]
    assert [parse_number(text) for text in texts] == [150, 0.1234e-100, 1.5, 1234.5, -0.5, 7]
    for text in ["nan", "1e999", "1_000", "10-100", "1.2.3", ""]:
        with pytest.raises(InputError, match="not a number"):
            parse_number(text)
