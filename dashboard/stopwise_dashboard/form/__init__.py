"""The sidebar's settings."""
