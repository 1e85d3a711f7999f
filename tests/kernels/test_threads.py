"""Work shared among threads."""

import pytest

from lightcanopy_kernels.runtime import threads


def test_results_keep_their_order_and_any_task_can_raise(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)

    def inverse(number):
        return 1 / number

    for _ in range(2):  # the first call of a function takes another way
        assert threads.run_all(inverse, list(range(1, 50))) == [1 / n for n in range(1, 50)]
    for zero in (0, 20, 48):
        with pytest.raises(ZeroDivisionError):
            threads.run_all(inverse, [n - zero for n in range(49)])
