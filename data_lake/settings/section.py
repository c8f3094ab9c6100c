"""What all sections of caudal.toml share."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A part of the settings. Each field's docstring is its documentation, in the file and docs.

    A field that is a list or a mapping of sections gives one as `Field(examples=[...])`.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )
