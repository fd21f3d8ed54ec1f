"""The `scient` command."""
