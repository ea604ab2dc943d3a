"""Learn chaotic dynamics and their error statistics from partial, noisy observations."""

__version__ = "0.1.0"
