"""Kinds of data. Each knows its signal and noise, and of outliers only a variance scale for each datum."""
