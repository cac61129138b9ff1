"""What every layer needs: checks, the noise keywords, progress, threads and optional dependencies."""
