"""`fit`, `define` and `compare`, and the `Fit` that they give: a solution with its judgement."""
