"""Blocks of histories, workers, stopping rules and intervals. It knows no files of models."""
