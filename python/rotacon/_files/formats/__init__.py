"""One module for each file format, with `containers` to tell them apart and `nested` for what several share."""
