"""The Filter lab: one small particle filter, a stage at a time."""
