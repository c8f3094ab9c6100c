"""The summary that ends a run. Each module here has `lines(lake)`, empty if it has no news."""

from data_lake.discovery import modules_of
from data_lake.lake import Lake


def summary(lake: Lake) -> str:
    paragraphs = ("\n".join(module.lines(lake)) for module in modules_of(__name__))
    return "\n\n".join(filter(None, paragraphs))
