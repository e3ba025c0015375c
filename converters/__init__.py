"""Descriptions and tables to a SWMM model, and back out."""

from typing import TYPE_CHECKING

from swmmext.lazy import lazy_names

if TYPE_CHECKING:
    from .from_model.job import Exported, export
    from .to_model.job import Built, build

__all__ = ["Built", "Exported", "build", "export"]

__getattr__ = lazy_names(
    __name__, {"converters.to_model.job": "Built build", "converters.from_model.job": "Exported export"}
)
