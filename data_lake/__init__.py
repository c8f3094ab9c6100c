"""The lake: settings, readers, table schemas and storage. What `__all__` omits is private."""

from data_lake.errors import CaudalError
from data_lake.querying import query

__all__ = ["CaudalError", "query"]
