import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_the_fuzzer_starts_from_inputs_that_are_taken(name):
    target = TARGETS[name]
    assert all(target.run(seed) for seed in target.inputs())
