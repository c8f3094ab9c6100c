"""Ways to drive a lake in tests."""

import shutil
from graphlib import TopologicalSorter

from assets.definition import LakeAsset
from assets.run import Run
from data_lake.discovery import declared_in
from data_lake.lake import Lake
from data_lake.tables import public_tables


def refresh(lake, *tables, **run):
    """Computes some tables and all they depend on (by default, everything) without Dagster."""
    lake = Lake(lake.root)
    makers = {key: asset for asset in declared_in("assets", LakeAsset) for key in asset.keys}
    graph, waiting = {}, [getattr(table, "name", table) for table in tables] or list(makers)
    while waiting:
        key = waiting.pop()
        if key in makers and key not in graph:
            graph[key] = makers[key].dep_keys
            waiting += graph[key]
    ordered = [makers[key] for key in TopologicalSorter(graph).static_order() if key in makers]
    with lake.writing():
        for asset in {asset.name: asset for asset in ordered}.values():
            asset.compute(Run(lake, **run))
    return lake


def configure(lake, toml):
    """Adds tables of TOML to the lake's settings, and opens it again."""
    with (lake.root / "caudal.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{toml}\n")
    return Lake(lake.root)


def stored_bytes(lake):
    return {path: path.read_bytes() for path in lake.folder.glob("*/*.parquet")}


def differences(lake, other):
    """The names of the tables whose rows differ between two lakes."""
    tables = public_tables().items()
    return [name for name, table in tables if not lake.read(table).equals(other.read(table))]


def copied(lake, folder):
    """A copy of a lake, whose views read its own tables."""
    copy = Lake(shutil.copytree(lake.root, folder))
    with copy.writing():
        return copy
