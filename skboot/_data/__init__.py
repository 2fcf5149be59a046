"""User input as a validated sample, the forms of a resample, and the Kaplan-Meier kernel."""
