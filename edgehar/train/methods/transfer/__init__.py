"""Training with many sensors to deploy with one. docs/transfer.md describes the methods."""
