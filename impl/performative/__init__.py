"""Worlds that answer to forecasts, the batch conversion, measures and bounds."""
