"""What the import sees to: that the build is fresh, and that old pickles find their names."""
