"""What every layer uses: errors, checks on single values, and reading and writing files."""
