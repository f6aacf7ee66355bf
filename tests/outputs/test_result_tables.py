"""Reading a simulation's tables back."""

import pyarrow.parquet as pq
import pytest

import jade
from jade.outputs.result_tables import read_quantity


def test_a_rewritten_table_keeps_its_keys_and_a_damaged_one_is_refused(small):
    result = small.run()
    tables, size = result.simulation_dir / "tables", (result.replications, small.load().settings.stages)
    (keys, values), table = read_quantity(tables, "price", *size), pq.read_table(tables / "price.parquet")
    pq.write_table(table, tables / "price.parquet", row_group_size=3)
    again = read_quantity(tables, "price", *size)
    assert again[0] == keys and len(keys) == 4 and (again[1] == values).all()
    for damaged in (table.slice(1), table.drop_columns("value")):
        pq.write_table(damaged, tables / "price.parquet")
        with pytest.raises(jade.JadeError, match="cannot be read as a table"):
            read_quantity(tables, "price", *size)
    (tables / "shortage.parquet").unlink()
    with pytest.raises(jade.JadeError, match="cannot be read as a table"):
        read_quantity(tables, "shortage", *size)
