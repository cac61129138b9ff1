"""What every layer needs: checks, the noise keywords, progress, threads, packaged tables, docstrings and extras."""
