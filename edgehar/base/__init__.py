"""What is not about sensors: errors, progress and safe writing."""
