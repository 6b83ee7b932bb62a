"""The ways to train that go beyond the plain loop."""
