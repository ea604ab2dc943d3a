"""The ML step: the model and its error, given the states."""
