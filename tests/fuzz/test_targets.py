import json

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_the_fuzzer_starts_from_inputs_that_are_taken(name):
    target = TARGETS[name]
    assert all(target.run(seed) for seed in target.inputs())


ODD = [None, True, -1, 1.5, 10**400, "", "x" * 300, "\ud800", [], [[]], [None], {}, {"id": []}]


def damaged(value):
    """`value` with each of its parts, in turn, missing or replaced."""
    yield from ODD
    if isinstance(value, list):
        for at, part in enumerate(value):
            yield from ([*value[:at], each, *value[at + 1 :]] for each in damaged(part))
    elif isinstance(value, dict):
        for key, part in value.items():
            yield {other: value[other] for other in value if other != key}
            yield from (value | {key: each} for each in damaged(part))


@pytest.mark.parametrize("name", ["netbox-api", "prometheus", "neighbors"])
def test_an_answer_with_an_odd_part_is_taken_or_clearly_refused(name):
    """Changing bytes seldom changes a value's type and leaves the JSON valid."""
    target = TARGETS[name]
    [seed] = target.seeds
    taken = [bool(target.run(json.dumps(each).encode())) for each in damaged(json.loads(seed))]
    assert any(taken) and not all(taken)
