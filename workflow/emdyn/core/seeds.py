"""Random numbers that depend only on the seed, the sample and what they are for."""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Seed:
    value: int
    sample: int = 0

    def generator(self, purpose: str, iteration: int = 0) -> np.random.Generator:
        key = (self.sample, zlib.crc32(purpose.encode()), iteration)
        return np.random.default_rng(np.random.SeedSequence(self.value, spawn_key=key))
