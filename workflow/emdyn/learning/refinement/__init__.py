"""Beyond the paper: the likelihood of the innovations, error bars and sparse equations."""
