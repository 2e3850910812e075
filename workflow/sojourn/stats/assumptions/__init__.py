"""Tests of the assumptions behind the models, with their null distributions and effect sizes."""
