from benchmarks import breaths


def test_the_ventilators_breath_starts_are_found(data):
    marked, found, agreed = breaths.match_ventilator(data / "flow")
    assert agreed / marked >= 0.97
    assert agreed / found >= 0.97


def test_a_nights_apnoeas_are_those_that_the_machine_marked(data):
    steps = breaths.track(data / "flow" / "cpap-night.edf")
    marked, found = breaths.marked_apnoeas(data / "flow"), breaths.apnoeas(steps)
    assert len(marked) == len(found) == 5
    for (mark_start_s, mark_end_s), (start_s, end_s) in zip(marked, found, strict=True):
        assert min(mark_end_s, end_s) - max(mark_start_s, start_s) > 8
    assert {step.quality for step in steps[50:]} == {"good"}
    assert not any(step.looks_inverted for step in steps)
