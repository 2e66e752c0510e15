"""The theme, and the widgets that forms, plots and views share."""
