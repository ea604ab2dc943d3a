"""The paper's measures of a model (Section 6.3): forecast skill, Lyapunov and power spectra."""
