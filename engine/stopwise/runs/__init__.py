"""Settings, running, diagnostics and storage: all that stands between inference and the fronts."""
