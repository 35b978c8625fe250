"""From a sheet to a table: headers, footnotes and wide layouts."""
