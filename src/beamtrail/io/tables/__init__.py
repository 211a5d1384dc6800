"""The one reader and the one writer of tables, whatever they hold."""

from beamtrail.io.tables.header import note, shared
from beamtrail.io.tables.reader import iter_table, read_table
from beamtrail.io.tables.table import Table
from beamtrail.io.tables.writer import write_rows, write_table

__all__ = ["Table", "iter_table", "note", "read_table", "shared", "write_rows", "write_table"]
