"""The DA step: the states, given the observations and the model."""
