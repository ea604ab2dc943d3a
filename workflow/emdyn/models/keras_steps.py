"""What every model's Keras form shares: the libraries, and Runge-Kutta steps in a row."""

import os
from collections.abc import Callable
from typing import Any

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")

import keras
import numpy as np
import tensorflow as tf
from keras import layers, ops

__all__ = ["DTYPE", "composed", "keras", "layers", "ops", "tf"]  # with their log quietened

DTYPE = "float64"


def composed(rate: Callable[[Any], Any], x: Any, tableau: np.ndarray, count: int) -> Any:
    """`count` steps from a tensor or an array. The tableau has been multiplied by their length."""
    for _ in range(count):
        origin = stage = x
        for weight, reach in tableau.tolist():
            slope = rate(stage)
            x, stage = x + weight * slope, origin + reach * slope
    return x
