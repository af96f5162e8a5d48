from pathlib import Path

import matplotlib
import pytest

import regenet

matplotlib.use("Agg")


@pytest.fixture
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def queue(root):
    return regenet.load(root / "examples/models/queue.stpn")


@pytest.fixture
def producer(root):
    return regenet.load(root / "papers/horvath-paolieri-vicario/producer-consumer.stpn")


@pytest.fixture
def unit():
    return regenet.parse("""
        param lambda = 1/10, mu = 1
        place up = 1, down
        transition fail: up -> down ~ exp(lambda)
        transition mend: down -> up ~ exp(mu)
        measure available = P(up)
    """)
