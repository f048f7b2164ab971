"""Writes the binary samples beside this script. All numbers are invented.

Needs pandas, pyarrow, openpyxl and xlwt.
"""

from datetime import datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt

HERE = Path(__file__).parent
PRICES = [1.125, -2.5, 0.0, 40.0]


def parquet() -> None:
    """The same four hours across the October clock change, stored in different ways."""
    utc = pd.date_range("2023-10-28 23:00", periods=4, freq="h", tz="UTC")
    berlin = utc.tz_convert("Europe/Berlin")
    plain = pd.DataFrame({"time": utc.as_unit("ns"), "day_ahead_price": PRICES})
    plain.to_parquet(HERE / "utc.parquet", compression="snappy")
    indexed = pd.DataFrame({"day_ahead_price": PRICES}, index=berlin.as_unit("us"), dtype="float32")
    indexed.to_parquet(HERE / "indexed.parquet", compression="zstd")
    naive = plain.assign(time=berlin.tz_localize(None), zone=pd.Categorical(["DE"] * 4), fee=Decimal("0.1"))
    naive.assign(flag=pd.array([1] * 4, dtype="int8")).to_parquet(HERE / "naive.parquet")
    indexed.reset_index(names="time").assign(zone=pd.Categorical(["DE"] * 4)).to_feather(HERE / "zoned.arrow")
    with pa.ipc.new_stream(HERE / "stream.arrows", pa.Schema.from_pandas(plain)) as stream:
        stream.write_table(pa.Table.from_pandas(plain))
    for name, times in [("zoned96", berlin), ("naive96", berlin.tz_localize(None))]:
        plain.assign(time=times).to_parquet(HERE / f"{name}.parquet", use_deprecated_int96_timestamps=True)


def parquet_types() -> None:
    """Three hours, the second blank, in two row groups."""
    decimals = [Decimal("-1.125"), None, Decimal(7)]
    columns = {
        "time": pd.date_range("2024-07-01 10:00", periods=3, freq="h", tz="UTC").as_unit("ms"),
        "int8": pa.array([-128, None, 7], pa.int8()),
        "uint32": pa.array([4_000_000_000, None, 7], pa.uint32()),
        "decimal": pa.array(decimals, pa.decimal128(9, 3)),
        "wide_decimal": pa.array(decimals, pa.decimal256(50, 3)),
        "duration": pa.array([1, None, 7], pa.duration("s")),
        "list": pa.array([[1.0, 2.0], [], [3.0]]),
    }
    pq.write_table(pa.table(columns), HERE / "types.parquet", row_group_size=2, compression="gzip")


def xlsx() -> None:
    """A title, an empty row, real date cells, a blank and a second sheet of notes."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.append(["Metered output"])
    sheet.append([])
    sheet.append(["Time (UTC)", "Production (MW)"])
    for minute, value in [(0, 1.125), (15, None), (30, 0), (45, 1200)]:
        sheet.append([datetime(2024, 7, 1, 10, minute), value])
    book.create_sheet("Notes").append(["Read on Monday"])
    book.save(HERE / "meter.xlsx")


def xls() -> None:
    """Elia's ladder, whose day is only in the title."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("Ladder")
    rows: list[list[str | float]] = [
        ["Marginal prices for 02/07/2024"],
        ["Quarter", "-Max", "-100MW", "100MW", "Max"],
        ["00:00 -> 00:15", -500, -20.5, 110, 900],
    ]
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(str(HERE / "ladder.xls"))


if __name__ == "__main__":
    parquet()
    parquet_types()
    xlsx()
    xls()
