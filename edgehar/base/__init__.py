"""What is not about sensors: errors, doubts, progress, cancelling and safe writing."""
