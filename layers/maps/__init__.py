"""A fit on the map: residuals, uncertainty, their styles, and drawing on the fly."""
