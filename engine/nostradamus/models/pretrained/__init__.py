"""A small network, trained once on synthetic series, that forecasts any series without fitting."""

from nostradamus.models.pretrained.model import Pretrained

__all__ = ["Pretrained"]
