"""Parameters and problems, and the files that hold them."""
