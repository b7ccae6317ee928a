"""From pairs and settings to a `Solution`: the fitting space, the weights and the transformation."""
