from tests.release.surface import recorded, surface


def test_nothing_public_is_lost():
    assert sorted(recorded() - surface()) == []


def test_what_is_new_is_recorded():
    assert sorted(surface() - recorded()) == [], "If it should be public for good, run python -m tests.release.surface"
