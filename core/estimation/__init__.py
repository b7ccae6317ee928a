"""From observations in the fitting space to parameters and their statistics. It knows no CRS."""
