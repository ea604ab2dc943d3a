"""The surrogate model (Section 2): flow rates, time stepping, derivatives and the Keras form."""
