"""These tests compile for an H100, and need no GPU. docs/gpus.md says how to run them."""

import os

import pytest

from experiments import h100


@pytest.fixture(autouse=True)
def gpu_compiler():
    if not h100.has_compiler():
        is_required = os.environ.get("SAP4JAX_REQUIRE_GPU_COMPILER") == "1"
        (pytest.fail if is_required else pytest.skip)(h100.MISSING)
