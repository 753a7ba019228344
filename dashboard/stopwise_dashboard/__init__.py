"""The page that shows stopwise in a browser. Nothing in this package is public."""
