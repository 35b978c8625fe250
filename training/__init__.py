"""Trains the pretrained model on synthetic series: python -m training."""
