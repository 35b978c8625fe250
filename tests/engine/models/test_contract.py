"""A built-in model is tested here by being in the registry."""

import pytest

from nostradamus.models.registry import MODELS
from nostradamus.testing import ModelContract


@pytest.mark.parametrize("name", [name for name, entry in MODELS.items() if entry.installed])
class TestEveryModel(ModelContract):
    pass
