"""The time of the stable-period filter on 100,000 standard injections, also against one sort."""

import time

import numpy as np

from airchive.methods.indirect.stability import stable_points

SIZE = 100_000


def seconds(function, *arguments):
    start = time.process_time()
    for _ in range(10):
        function(*arguments)
    return (time.process_time() - start) / 10


scattered = np.random.default_rng(0).lognormal(0, 0.2, SIZE)
sort = seconds(np.sort, scattered)
for name, factors in (("scattered", scattered), ("all tied", 1 + scattered / 1000)):
    taken = seconds(stable_points, factors, 0.1)
    print(f"{name}: {1000 * taken:.0f} ms, {taken / sort:.0f} sorts")
