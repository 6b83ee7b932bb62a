"""The binary files of research wearables, decoded straight to arrays and in chunks."""
