"""What every other package uses: parameter checks, warnings, seeds, workers and pickling."""
