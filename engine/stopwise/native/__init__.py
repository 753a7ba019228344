"""Plumbing for compiled code. It knows no statistics."""
