"""From rows of cells and named variables to points, labels and probabilities, with an account of the rest."""
