"""Vector features through a transformation, and what each format can hold of them."""
