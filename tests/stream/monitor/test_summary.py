import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wheezewatch.stream.monitor.summary import Spans

span = st.tuples(st.integers(0, 50), st.integers(1, 10)).map(lambda drawn: (drawn[0], sum(drawn)))


@given(st.lists(span, max_size=12), span, st.integers(0, 60))
def test_spans_agree_with_a_plain_mask(added, asked, before):
    spans, mask = Spans(), np.zeros(60, bool)
    for start, end in added:
        spans.add(start, end)
        mask[start:end] = True
    assert spans.seconds(*asked) == mask[slice(*asked)].sum()
    spans.forget(before)
    assert spans.seconds(before, 60) == mask[before:].sum()
