"""Instruments and a Docker daemon for both tests and benchmarks. None of it imports Reknit."""
