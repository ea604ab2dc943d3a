"""The iterated Kalman smoother, for models written as equations."""
