"""What the algorithms share: their base class, their parameters and their outputs."""
