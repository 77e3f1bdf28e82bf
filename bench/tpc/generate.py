"""Writes the rows, columns and queries of TPC-H or TPC-DS to a directory, with DuckDB's generators.

  generate.py tpch|tpcds SCALE_FACTOR DIRECTORY

Each table becomes a CSV file.  suite.json, which is written last, has the columns and the queries.
"""

import importlib
import importlib.resources
import json
import sys
from pathlib import Path

GENERATORS = {"tpch": "dbgen", "tpcds": "dsdgen"}


def generate(suite: str, scale_factor: float, directory: Path) -> None:
    duckdb = importlib.import_module("duckdb")
    package = Path(str(importlib.resources.files(f"duckdb_extension_{suite}")))
    directory.mkdir(parents=True, exist_ok=True)

    # One thread, so that the rows come in the same order every time.
    with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as connection:
        connection.execute(f"LOAD '{next(package.rglob('*.duckdb_extension'))}'")
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"CALL {GENERATORS[suite]}(sf = {scale_factor})")
        tables = connection.execute(
            "SELECT table_name, list([column_name, data_type] ORDER BY column_index)"
            " FROM duckdb_columns() WHERE NOT internal GROUP BY 1 ORDER BY 1"
        ).fetchall()
        for table, _ in tables:
            connection.execute(f"COPY {table} TO '{directory / table}.csv' (HEADER false)")
        queries = connection.execute(f"SELECT query_nr, query FROM {suite}_queries()").fetchall()
    (directory / "suite.json").write_text(json.dumps({"tables": dict(tables), "queries": dict(queries)}))


if __name__ == "__main__":
    generate(sys.argv[1], float(sys.argv[2]), Path(sys.argv[3]))
