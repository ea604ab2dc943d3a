"""Fits and models of a few named variables, written as equations."""
