"""Fits and models of fields, written as equations."""
