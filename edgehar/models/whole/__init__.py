"""The networks that need whole windows, and so cannot stream."""
