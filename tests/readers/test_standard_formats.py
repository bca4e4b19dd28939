"""Green Button XML, NEM12, and the limits of size and nesting."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from oemof_mgrid import InputError, read_meter
from oemof_mgrid._app.readers.tables import files

US_EAST = (
    "<e:LocalTimeParameters><e:dstEndRule>B40E2000</e:dstEndRule><e:dstOffset>3600</e:dstOffset>"
    "<e:dstStartRule>360E2000</e:dstStartRule><e:tzOffset>-18000</e:tzOffset>"
    "</e:LocalTimeParameters>"
)


def feed(index, flows):
    """The reading types come first and in reverse, so that only the links tell which is whose."""

    def entry(content, **links):
        tags = "".join(f'<link rel="{r.rstrip("_")}" href="{h}"/>' for r, h in links.items())
        return f"<entry>{tags}<content>{content}</content></entry>\n"

    text = entry(US_EAST)
    for flow in reversed(flows):
        kind = f"<e:flowDirection>{flow}</e:flowDirection><e:uom>72</e:uom>"
        kind += "<e:powerOfTenMultiplier>1</e:powerOfTenMultiplier>"
        text += entry(f"<e:ReadingType>{kind}</e:ReadingType>", self=f"Type/{flow}")
    for flow, values in flows.items():
        text += entry("<e:MeterReading/>", related=f"Type/{flow}", related_=f"{flow}/Block")
        readings = "".join(
            f"<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>3600</e:duration>"
            f"<e:start>{int(t.timestamp())}</e:start></e:timePeriod><e:value>{x}</e:value>"
            "</e:IntervalReading>\n"
            for t, x in zip(index, values, strict=True)
        )
        text += entry(f"<e:IntervalBlock>{readings}</e:IntervalBlock>", up=f"{flow}/Block")
    return f'<?xml version="1.0"?>\n<feed xmlns:e="http://naesb.org/espi">\n{text}</feed>'


def test_green_button_follows_the_feeds_own_clock(write):
    index = pd.date_range("2024-03-01", "2024-11-10", freq="h", tz="America/New_York")
    bought = np.random.default_rng(0).integers(0, 900, len(index))
    meter = read_meter(write(feed(index, {1: bought, 19: bought * 0 + 50}), "usage.xml"))
    assert (meter.kw.index == index.tz_localize(None)).all()
    np.testing.assert_allclose(meter.kw, bought / 100)
    assert meter.export_kwh == pytest.approx(0.5 * len(index))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<e:value>7<", "<e:value>x<", "line 7: The start, duration or value is not valid"),
        ("</feed>", "", "The XML is damaged"),
        ("360E2000", "F60E2000", "local time parameters are not valid"),
        ("<feed", '<!DOCTYPE a [<!ENTITY b "bb">]><feed', "DOCTYPE"),
        ("<entry>", "<a>" * 200, "nested deeper than the limit of 100"),
        ("IntervalReading", "Row", "not Green Button XML"),
    ],
)
def test_bad_xml(write, old, new, message):
    text = feed(pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC"), {1: [5, 7, 6]})
    with pytest.raises(InputError, match=message):
        read_meter(write(text.replace(old, new), "usage.xml"))


def nem12(suffix, minutes, day, value, nmi="6001"):
    return [
        f"200,{nmi},E1E2B1,1,{suffix},N1,77,KWH,{minutes},",
        f"300,{day},{','.join([str(value)] * (1440 // minutes))},A,,,20240301120000,",
    ]


def test_nem12_adds_registers_and_follows_a_new_interval(write):
    lines = ["100,NEM12,202403011200,A,B"]
    for suffix, kw in (("E1", 12), ("E2", 6), ("B1", 3), ("Q1", 600)):
        lines += nem12(suffix, 30, 20240101, kw / 2) + nem12(suffix, 5, 20240102, kw / 12)
    meter = read_meter(write([*lines, "900"]))
    assert (meter.interval_minutes, len(meter.kw)) == (5, 576)
    np.testing.assert_allclose(meter.kw, 18)
    np.testing.assert_allclose(meter.export_kw, 3)
    summer = read_meter(write(lines), timezone="Australia/Sydney")
    assert summer.kw.index[0] == pd.Timestamp("2024-01-01 01:00")


def test_nem12_null_readings_units_and_whose_export(write):
    head, day = nem12("E1", 30, 20240102, 1000)
    lines = nem12("E1", 30, 20240101, 1) + nem12("B1", 30, 20240101, 2, nmi="6002")
    lines += [head.replace("KWH", "WH"), day.replace(",A,", ",V,"), "400,1,4,N,,", "400,5,48,A,,"]
    meter = read_meter(write(lines))
    assert (meter.total_kwh, meter.missing_intervals, meter.export_kw) == (92, 4, None)
    assert "Not read: '6002 B1'" in meter.describe()


def test_green_button_commodities_and_unstated_direction(write):
    text = feed(pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC"), {0: [5, 7, 6]})
    assert read_meter(write(text)).total_kwh == pytest.approx(0.18)
    with pytest.raises(InputError, match=r"No column could be the electricity.*'steam'"):
        read_meter(write(text.replace("<e:uom>", "<e:commodity>10</e:commodity><e:uom>")))


def test_nem12_faults(write):
    two = write(nem12("E1", 30, 20240101, 1) + nem12("E1", 30, 20240101, 2, nmi="6002"))
    with pytest.raises(InputError, match="'6001 E1', '6002 E1'"):
        read_meter(two)
    assert read_meter(two, column="6002 E1").total_kwh == 96
    head, day = nem12("E1", 30, 20240101, 1)
    with pytest.raises(InputError, match=r"line 2.*does not hold 48 readings"):
        read_meter(write([head, day.replace(",1,", ",", 1)]))


def test_what_unpacks_beyond_the_limit_is_refused(write, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("[Content_Types].xml", "")
        book.writestr("xl/sharedStrings.xml", bytes(2 * 10**6))
    large = b"1\n" * 10**6
    for path in (tmp_path / "book.xlsx", write(gzip.compress(large), "a.gz"), write(large)):
        with pytest.raises(InputError, match="more than the limit of 1 MB"):
            read_meter(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"1\n" * 3_000_001, "beyond the limits"),
        (b"1," * 6000, "beyond the limits"),
        (gzip.compress(gzip.compress(b"1")), "holds another archive"),
        (b"PK\x03\x04 cut off", "archive is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook is damaged"),
        (bytes(range(256)), "is not text"),
    ],
    ids=["empty", "rows", "columns", "nested", "damaged", "xls", "binary"],
)
def test_files_that_are_no_table(write, content, message):
    with pytest.raises(InputError, match=message):
        read_meter(write(content))
