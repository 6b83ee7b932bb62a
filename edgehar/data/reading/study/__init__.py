"""From a folder of files to recordings with people and labels."""
