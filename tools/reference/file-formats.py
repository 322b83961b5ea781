"""Writes one made-up table into test-data/formats, as pandas and polars do by default, and a few special files.

Run from the repository's root, with pandas, polars, pyarrow, openpyxl and xlsxwriter installed.
"""

import datetime as dt
import shutil
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as encryption

FOLDER = Path("test-data/formats")
ROWS = range(24)
TABLE = {
    "y": [None if i == 5 else 3 + 1.25 * i + (i * i % 11) / 4 for i in ROWS],
    "x": [i * 7 % 10 for i in ROWS],
    "town": [["Bern", "Genève", "Zürich"][i % 3] for i in ROWS],
    "member": [i % 5 < 2 for i in ROWS],
    "day": [dt.date(2020, 3, 14) + dt.timedelta(days=i * i % 17) for i in ROWS],
    "at": [dt.datetime(2020, 3, 14) + dt.timedelta(hours=i * 5 % 13) for i in ROWS],
    "clock": [dt.time(i * 11 % 24, 30) for i in ROWS],
    "wait": [dt.timedelta(minutes=i**3 % 19 * 100) for i in ROWS],
}


def write_pandas():
    table = pd.DataFrame(TABLE).astype({"town": "category"})
    for ending in ["csv", "csv.gz", "csv.zip"]:
        table.to_csv(FOLDER / f"pandas.{ending}")
    table.to_json(FOLDER / "pandas.json")
    table.to_json(FOLDER / "pandas.jsonl", orient="records", lines=True)
    for orient in ["split", "table", "index"]:
        table.to_json(FOLDER / f"pandas-{orient}.json", orient=orient)
    table.to_excel(FOLDER / "pandas.xlsx")
    table.to_parquet(FOLDER / "pandas.parquet")
    table.to_feather(FOLDER / "pandas.feather")
    table.to_parquet(FOLDER / "pandas-hive", partition_cols=["town"], basename_template="part-{i}.parquet")


def write_polars():
    table = pl.DataFrame(TABLE).cast({"town": pl.Categorical})
    # polars writes no durations to CSV.
    table.with_columns(pl.col("wait").dt.total_seconds()).write_csv(FOLDER / "polars.csv")
    table.write_json(FOLDER / "polars.json")
    table.write_ndjson(FOLDER / "polars.jsonl")
    table.write_excel(FOLDER / "polars.xlsx")
    table.write_parquet(FOLDER / "polars.parquet")
    table.write_ipc(FOLDER / "polars.arrow")
    table.write_ipc(FOLDER / "polars-zstd.arrow", compression="zstd")
    table.write_ipc(FOLDER / "polars-lz4.arrow", compression="lz4")
    table.write_ipc_stream(FOLDER / "polars.arrows")


def write_types():
    sizes = ["low", "high", "mid", None]
    order = ["low", "mid", "high"]
    table = pd.DataFrame(
        {
            "size": pd.Categorical(sizes, order, ordered=True),
            "dose": pd.Categorical([10, 5, 20, 5]),
            "price": [Decimal("-587.995"), Decimal("0.100"), None, Decimal("12.000")],
            "single": pd.Series([-99.9, 0.5, 1, 2], dtype="float32").to_numpy(),
            "id": [1234567890123456001, 1234567890123456002, -999, 7],
            "tags": [[1], [], [2, 3], None],
        },
        index=pd.Index([9, 4, 7, 1]),
    )
    table.to_parquet(FOLDER / "types.parquet")
    table.to_feather(FOLDER / "types.feather")
    some = pd.DataFrame({"size": pd.Categorical(["high", "mid"] * 2, order), "price": [3, 1] * 2})
    some.to_parquet(FOLDER / "unused-level.parquet")
    enum = pl.DataFrame({"size": pl.Series(sizes, dtype=pl.Enum(["mid", "low", "high"]))})
    enum.write_parquet(FOLDER / "enum.parquet")
    enum.write_ipc(FOLDER / "enum.arrow")
    # Long enough for several LZ4 blocks.
    feather.write_feather(pa.table({"x": [float(i % 7) for i in range(30000)]}), FOLDER / "blocks.feather")


class PlainKeys(encryption.KmsClient):
    def wrap_key(self, key, name):
        return key.hex()


def write_encrypted():
    factory = encryption.CryptoFactory(lambda config: PlainKeys())
    table = pa.table({"x": [1.0, 2.0], "y": [3.0, 4.0]})
    for name, plain in [("encrypted", False), ("encrypted-column", True)]:
        config = encryption.EncryptionConfiguration("k", column_keys={"k": ["y"]}, plaintext_footer=plain)
        properties = factory.file_encryption_properties(encryption.KmsConnectionConfig(), config)
        pq.write_table(table, FOLDER / f"{name}.parquet", encryption_properties=properties)


shutil.rmtree(FOLDER, ignore_errors=True)
FOLDER.mkdir()
write_pandas()
write_polars()
write_types()
write_encrypted()
print("pandas", pd.__version__, "polars", pl.__version__, "pyarrow", pa.__version__)
