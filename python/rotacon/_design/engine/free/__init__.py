"""The search for free points and their labels. Points are in label order, with a mean square coordinate of 1."""
