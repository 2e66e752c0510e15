"""Blocks, stopping, executors and repeats. Nothing here knows of Qt."""
