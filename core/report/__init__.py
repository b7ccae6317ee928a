"""A fit in words, tables and pictures. The command, the toolbox, the dock and the HTML report share them."""
