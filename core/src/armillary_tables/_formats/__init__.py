"""One module for each kind of file, or family of them."""
