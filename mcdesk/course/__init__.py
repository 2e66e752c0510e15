"""Questions, homework and marking."""
