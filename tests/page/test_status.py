import dataclasses

import numpy as np
import pytest

import stopwise
from stopwise.runs.problem import Problem
from stopwise.runs.result import Result
from stopwise_dashboard.status import time_left


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (1, ""),
        (5, " About 45 s left."),
        (20, " About 3 minutes left."),
        (2000, " About 5 hours left: Tune may find faster settings."),
    ],
)
def test_the_time_left_after_a_tenth_of_a_run(seconds, words):
    settings = stopwise.preset("queue").replace(chain={"chains": 1, "warmup": 0, "iterations": 1000})
    result = Result(settings, [np.zeros(100, Problem(settings).chain(0).dtype)])
    assert time_left(dataclasses.replace(result, seconds=seconds)) == words
