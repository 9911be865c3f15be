import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from sktime_combo._warnings import quiet


def test_only_this_thread_is_silenced():
    with pytest.warns(UserWarning) as caught, quiet(), ThreadPoolExecutor(1) as pool:
        warnings.warn("mine", stacklevel=1)
        pool.submit(warnings.warn, "theirs").result()
    assert [str(warning.message) for warning in caught] == ["theirs"]


def test_overlapping_use_leaves_the_filters_as_they_were():
    before, first, second = list(warnings.filters), quiet(), quiet()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert warnings.filters == before
