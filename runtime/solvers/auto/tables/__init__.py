"""Minimising a sum whose terms form trees of small bags of variables."""
