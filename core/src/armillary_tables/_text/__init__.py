"""From text to rows of cells, and from those to named columns."""
